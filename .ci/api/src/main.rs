//! Prints the public items in a crate's rustdoc JSON, one to a line.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: list-api CRATE.json")?;
    let builder = public_api::Builder::from_rustdoc_json(path);
    print!("{}", builder.omit_blanket_impls(true).omit_auto_trait_impls(true).build()?);
    Ok(())
}
