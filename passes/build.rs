//! Fails the build when the committed SPIR-V was not made from the HLSL beside it.

#[path = "../hlsl/compiler/src/stamp.rs"]
mod stamp;

use std::path::Path;

fn main() -> std::io::Result<()> {
    let hlsl = Path::new("../hlsl");
    println!("cargo::rerun-if-changed={}", hlsl.display());
    for source in stamp::files(hlsl, ".hlsl")? {
        if stamp::fresh_files(hlsl, &source).is_none() {
            println!("cargo::error=the SPIR-V of hlsl/{source} is stale: run `make shaders`");
        }
    }
    Ok(())
}
