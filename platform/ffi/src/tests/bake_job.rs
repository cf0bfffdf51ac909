//! Bake jobs.

use super::*;

unsafe extern "C" fn keep(kept: *mut c_void, bytes: *const u8, size: usize) -> u32 {
    (*kept.cast::<Vec<u8>>()).extend(std::slice::from_raw_parts(bytes, size));
    1
}

unsafe extern "C" fn fetch(kept: *mut c_void, offset: u64, into: *mut u8, size: usize) -> u32 {
    into.copy_from((&*kept.cast::<Vec<u8>>())[offset as usize..][..size].as_ptr(), size);
    1
}

unsafe fn bytes_of(job: *mut KajoBakeJob) -> Vec<u8> {
    let mut bytes = Vec::new();
    ok(kajo_write_bake_job(job, Some(keep), (&raw mut bytes).cast()));
    bytes
}

/// Two textured walls that are cells apart, and a lamp.
unsafe fn walls() -> *mut KajoBakeJob {
    walls_in(0, 1.0, Mat4::IDENTITY)
}

unsafe fn walls_in(is_z_up: u32, metres_per_unit: f32, to_host: Mat4) -> *mut KajoBakeJob {
    let (mut job, [mut texture, mut material, mut mesh]) = (null_mut(), [0; 3]);
    ok(kajo_create_bake_job(&mut job));
    ok(kajo_set_bake_job_space(job, is_z_up, metres_per_unit));
    ok(kajo_add_bake_texture(
        job,
        &c!(KajoTexture { texels: [200_u8; 4].as_ptr(), width: 1, height: 1 }),
        &mut texture,
    ));
    ok(kajo_add_bake_material(
        job,
        &c!(KajoMaterial { textures: [texture, 0, 0, 0, 0, 0, 0] } over Default::default()),
        &mut material,
    ));
    ok(kajo_add_bake_mesh(job, &triangle(&[0, 1, 2]), &mut mesh));
    for x in [0.0, 200.0] {
        let place = (to_host * Mat4::from_translation(Vec3::X * x)).to_cols_array();
        ok(kajo_add_bake_instance(
            job,
            &c!(KajoInstance { mesh: mesh, material: material, object_to_world: place }),
        ));
    }
    let position = to_host.transform_point3(Vec3::new(0.5, 1.0, 2.0)).into();
    ok(kajo_add_bake_light(
        job,
        &c!(KajoLight { candela: [9.0; 3], position: position } over Default::default()),
    ));
    let swapped = c!(KajoInstance { mesh: material, material: mesh } over Default::default());
    fails(kajo_add_bake_instance(job, &swapped), KajoErrorStaleHandle, "no Mesh in this job");
    job
}

fn draft() -> KajoBake {
    c!(KajoBake { quality: 0.01 } over Default::default())
}

tests! {
    fn a_job_bakes_cell_by_cell_what_it_bakes_whole_with_no_device() {
        let ([whole, one, merged], bake) = ([walls(), walls(), walls()], draft());
        fails(kajo_write_bake_job(whole, Some(keep), null_mut()), KajoErrorInvalidArgument, "no bake yet");
        ok(kajo_run_bake_job(whole, &c!(KajoBakeRun { bake: &bake, threads: 1 })));
        let (mut cells, mut count) = ([[0; 3]; 16], 0);
        ok(kajo_get_bake_job_cells(one, &bake, cells.as_mut_ptr().cast(), 16, &mut count));
        assert!((2..=16).contains(&count));
        for cell in &cells[..count as usize] {
            ok(kajo_run_bake_job(one, &c!(KajoBakeRun { bake: &bake, cell: cell.as_ptr(), threads: 2 })));
            let mut bytes = bytes_of(one);
            let source = c!(KajoSource { size: bytes.len() as u64, read: Some(fetch), user_data: (&raw mut bytes).cast() });
            ok(kajo_read_bake_job(merged, &source, 1));
        }
        let bytes = bytes_of(whole);
        assert!(bytes_of(one) == bytes && bytes_of(merged) == bytes);
        fails(kajo_read_bake_job(one, &c!(KajoSource { size: 99, bytes: bytes.as_ptr() }), 0), KajoErrorFile, "the source");
        [whole, one, merged].into_iter().for_each(|job| kajo_destroy_bake_job(job));
    }

    fn a_job_takes_a_z_up_world_in_other_units() {
        let to_host = Mat4::from_cols(Vec3::X.extend(0.0) * 4.0, Vec3::Z.extend(0.0) * 4.0, Vec3::Y.extend(0.0) * -4.0, Vec3::ZERO.extend(1.0));
        let (jobs, bake) = ([walls(), walls_in(1, 0.25, to_host)], draft());
        let [plain, turned] = jobs.map(|job| {
            ok(kajo_run_bake_job(job, &c!(KajoBakeRun { bake: &bake })));
            kajo::baked::BakedGi::from_bytes(bytes_of(job)).unwrap()
        });
        assert!(plain.cells().iter().zip(turned.cells()).all(|(a, b)| a.tree == b.tree) && plain.size_bytes() == turned.size_bytes());
        fails(kajo_set_bake_job_space(jobs[0], 0, 0.0), KajoErrorInvalidArgument, "metres_per_unit");
        jobs.into_iter().for_each(|job| kajo_destroy_bake_job(job));
    }

    fn a_job_logs_what_a_gltf_loses() {
        unsafe extern "C" fn note(notes: *mut c_void, level: u32, message: *const std::ffi::c_char) {
            (*notes.cast::<Vec<(u32, String)>>()).push((level, CStr::from_ptr(message).to_string_lossy().into()));
        }
        let room = std::fs::read_to_string("../../samples/room.gltf").unwrap();
        let room = room.replacen('{', r#"{"extensionsUsed": ["EXT_unheard_of"],"#, 1);
        let (job, mut notes) = (walls(), Vec::<(u32, String)>::new());
        ok(kajo_set_bake_job_log(job, Some(note), (&raw mut notes).cast()));
        ok(kajo_add_bake_gltf(job, &c!(KajoGltf { bytes: room.as_ptr(), size: room.len() })));
        kajo_destroy_bake_job(job);
        assert!(notes.iter().any(|(level, text)| *level == KAJO_LOG_WARNING && text.contains("EXT_unheard_of")), "{notes:?}");
    }

    fn a_job_is_cancelled_from_its_progress_and_runs_again() {
        unsafe extern "C" fn cancel(job: *mut c_void, done: f32, remaining_s: f32) {
            if done > 0.1 && remaining_s >= 0.0 {
                kajo_cancel_bake_job(job.cast());
            }
        }
        let (job, bake) = (walls(), draft());
        let run = c!(KajoBakeRun { bake: &bake, progress: Some(cancel), user_data: job.cast() });
        fails(kajo_run_bake_job(job, &run), KajoErrorCancelled, "cancelled");
        fails(kajo_run_bake_job(job, &KajoBakeRun { threads: u32::MAX, ..run }), KajoErrorInvalidArgument, "threads");
        fails(kajo_run_bake_job(job, &KajoBakeRun { reuse: 3, ..run }), KajoErrorInvalidArgument, "KAJO_REUSE_");
        ok(kajo_run_bake_job(job, &KajoBakeRun { progress: None, ..run }));
        kajo_destroy_bake_job(job);
    }

    fn a_job_bakes_a_world_or_a_gltf_in_memory_and_lights_the_renderer() {
        let (host, mut job, bake) = (Host::new(), null_mut(), draft());
        host.wall([9; 4]);
        ok(kajo_create_bake_job(&mut job));
        ok(kajo_add_bake_world(job, host.renderer, null()));
        ok(kajo_run_bake_job(job, &c!(KajoBakeRun { bake: &bake })));
        ok(kajo_use_bake_job(host.renderer, job));
        let (bytes, room) = (bytes_of(job), std::fs::read("../../samples/room.gltf").unwrap());
        ok(kajo_load_bake_from(host.renderer, &c!(KajoSource { size: bytes.len() as u64, bytes: bytes.as_ptr() })));
        ok(kajo_clear_bake_job(job));
        let gltf = c!(KajoGltf { bytes: room.as_ptr(), size: room.len() });
        fails(kajo_add_bake_gltf(job, &KajoGltf { memory_budget_bytes: 100, ..gltf }), KajoErrorInvalidArgument, "memory budget");
        ok(kajo_add_bake_gltf(job, &gltf));
        kajo_destroy_bake_job(job);
    }
}
