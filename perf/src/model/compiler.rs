//! Running Mesa's AMD compiler. It takes its chip from the environment, and writes warnings to the
//! terminal, so it runs in a process of its own.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use kajo_command::Result;
use serde::{Deserialize, Serialize};

use super::pipeline::Pipeline;

/// What the compiler says of one stage.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Compiled {
    pub(crate) statistics: BTreeMap<String, u64>,
    /// The instructions before registers are assigned.
    pub(crate) intermediate: String,
    /// The final ones, if this Mesa can print them for this chip.
    pub(crate) assembly: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub(crate) compiler: String,
    /// For each pipeline, its stages in order.
    pub(crate) pipelines: Vec<Vec<Compiled>>,
}

pub(crate) struct Compiler {
    /// A `kajo-perf` executable.
    executable: PathBuf,
    manifests: Vec<PathBuf>,
}

impl Compiler {
    /// With no manifest, it looks where the Vulkan loader does.
    pub(crate) fn new(executable: PathBuf, manifest: Option<&Path>) -> Result<Self> {
        let manifests = manifest.map_or_else(installed_manifests, |path| vec![path.into()]);
        if let Some(path) = manifest.filter(|path| !path.is_file()) {
            return Err(format!("there is no driver manifest {}", path.display()).into());
        } else if manifests.is_empty() {
            let cause = "the model needs Mesa's AMD driver, though no AMD GPU: install mesa-vulkan-drivers, or name its radeon_icd.json with --radv";
            return Err(cause.into());
        }
        Ok(Self { executable, manifests })
    }

    pub(crate) fn compile(&self, chip: &str, pipelines: &[Pipeline]) -> Result<Answer> {
        let manifests = std::env::join_paths(&self.manifests)?;
        let mut child = Command::new(&self.executable)
            .args(["compile-for", chip])
            .env("RADV_FORCE_FAMILY", chip)
            .env("VK_ICD_FILENAMES", &manifests)
            .env("VK_DRIVER_FILES", &manifests)
            .env("MESA_SHADER_CACHE_DISABLE", "true")
            .env_remove("VK_INSTANCE_LAYERS")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        // It reads all of this before it writes anything. If it has ended already, its status says why.
        child.stdin.take().and_then(|mut input| input.write_all(&serde_json::to_vec(pipelines).ok()?).ok());
        let output = child.wait_with_output()?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            let cause = said.lines().rev().find_map(|line| line.strip_prefix("kajo-perf: "));
            let cause = cause.map_or_else(|| output.status.to_string(), str::to_owned);
            return Err(format!("Mesa's AMD driver cannot compile for {chip}: {cause}").into());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    }
}

fn installed_manifests() -> Vec<PathBuf> {
    let listed = std::env::var_os("XDG_DATA_DIRS").unwrap_or_default();
    let folders =
        std::env::split_paths(&listed).chain(["/etc", "/usr/local/share", "/usr/share"].map(PathBuf::from));
    let in_folder = |folder: PathBuf| {
        let files = std::fs::read_dir(folder.join("vulkan/icd.d")).into_iter().flatten().flatten();
        Vec::from_iter(
            files
                .filter(|file| file.file_name().to_string_lossy().starts_with("radeon_icd"))
                .map(|file| file.path()),
        )
    };
    folders
        .filter(|folder| folder.is_absolute())
        .map(in_folder)
        .find(|found| !found.is_empty())
        .unwrap_or_default()
}
