use std::fs;

use crate::Folder;

const SHOT: &str = "wall.gltf --eye=0,-1,2 --look-at=0,-1,0 --sun-lux 0";

#[test]
fn volumes_are_written_out_and_read_back_and_a_bake_keeps_to_its_method() {
    let folder = Folder::new();
    let bake = format!("bake {SHOT} --sky-nits 10 --quality 0.01 --gi volumes");
    folder.run(&format!("{bake} -o fitted.kgi --write-volumes"));
    assert!(fs::read_to_string(folder.path("wall.kajo.toml")).unwrap().contains("[[gi_volume.hull]]"));
    let [_, warnings] =
        folder.run(&format!("render {SHOT} --baked fitted.kgi --size 16x16 --frames 1 -o a.png"));
    assert_eq!(warnings, "");
    for (words, cause) in [
        (format!("{bake} -o again.kgi --write-volumes"), "no volumes yet"),
        (format!("{bake} -o again.kgi --cell=0,0,0"), "only the tree has cells"),
        (
            format!("render {SHOT} --baked fitted.kgi --gi octree -o a.png"),
            "baked with --gi volumes, not octree",
        ),
        (format!("render {SHOT} --baked fitted.kgi --gi-sets 1 -o a.png"), "only an octree"),
    ] {
        let output = folder.kajo(&words).output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}

#[test]
fn a_bake_reports_its_detail_budget() {
    let folder = Folder::new();
    for flags in ["--gi tree -o a.kgi", "--cell=0,0,0 -o b.kgi", "--gi octree -o c.kgi"] {
        let [printed, _] = folder.run(&format!("bake {SHOT} --quality 0.01 {flags}"));
        assert!(printed.contains("cell 0,0,0 is within the detail budget"), "{flags}: {printed}");
    }
}

#[test]
fn a_comparison_has_each_methods_figures_and_keeps_names_as_text() {
    let folder = Folder::new();
    let gltf = fs::read_to_string(folder.path("wall.gltf"))
        .unwrap()
        .replace(r#""scenes": [{"nodes": [0]}]"#, r#""scenes": [{"nodes": [0, 1]}]"#);
    let camera = r#""nodes": [{"mesh": 0}, {"name": "</script><b>", "camera": 0, "translation": [0, -1, 1]}],
        "cameras": [{"name": "</script><b>", "type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}]"#;
    fs::write(folder.path("wall.gltf"), gltf.replace(r#""nodes": [{"mesh": 0}]"#, camera)).unwrap();
    folder.run(
        "compare wall.gltf --sun-lux 0 --sky-nits 10 --size 16x16 --spp 64 --quality 0.01 --no-model -o out",
    );

    let figures: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.path("out/compare.json")).unwrap()).unwrap();
    assert_eq!(figures["camera"], "</script><b>");
    for (index, name) in ["tree", "octree", "volumes"].into_iter().enumerate() {
        let method = &figures["methods"][index];
        let figure = |key: &str| method[key].as_f64().unwrap();
        assert!(method["name"] == name && figure("error") < 0.15 && figure("flip") < 0.2, "{method}");
        let term_biases =
            method["terms"].as_object().unwrap().values().map(|term| term["bias"].as_f64().unwrap());
        assert!((term_biases.sum::<f64>() - figure("bias")).abs() < 0.01, "{method}");
        assert!(
            figure("bytes") > 0.0 && figure("gpu_ms") > 0.0 && method["xbox_one_bound_ms"].is_null(),
            "{method}"
        );
    }
    let page = fs::read_to_string(folder.path("out/compare.html")).unwrap();
    assert!(
        page.matches("data:image/png").count() == 16
            && page.matches("</script>").count() == 2
            && !page.contains("<b>")
    );
}
