"""Plants each kind of import in a small crate, against the direction of its one honest import."""

import tempfile
import unittest
from pathlib import Path

from import_cycles import find_cycle

CRATE = {
    "lib.rs": """mod high; mod low; mod other; #[cfg(test)] mod tests;
        pub use high::{High, inner::Deep as Renamed};
        pub use high::*;
        pub use other::Other;
        fn helper() { high::run() }""",
    "high.rs": "use crate::low::Low; pub struct High; pub struct Globbed; pub mod inner { pub struct Deep; }",
    "low/mod.rs": "mod child; pub struct Low;",
    "low/child.rs": "",
    "other.rs": "pub struct Other;",
}


def cycle_with(file: str, planted: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in CRATE.items():
            path = Path(folder, name)
            path.parent.mkdir(exist_ok=True)
            path.write_text(f"{text}\n{planted}" if name == file else text)
        return find_cycle(Path(folder))


class ImportCycles(unittest.TestCase):
    def test_each_planted_cycle_is_found(self) -> None:
        for file, planted in [
            ("low/mod.rs", "use crate::high::High;"),
            ("low/mod.rs", "use crate::{Other, other::{self as o}, high::{self, inner::Deep}};"),
            ("low/mod.rs", "use {std::fmt, crate::high};"),
            ("low/mod.rs", "fn f<'a>(_: &'a u8) { let _ = ('\"', crate::high::run::<u8>()); }"),
            ("low/mod.rs", "fn f(_: super::high::High) {}"),
            ("low/mod.rs", "mod inline { use super::super::high; }"),
            ("low/mod.rs", "macro_rules! m { () => { $crate::high::run() } }"),
            ("low/mod.rs", "#[cfg(test)] mod tests { fn f() {} } use crate::High;"),
            ("low/mod.rs", "#[cfg(not(test))] use crate::High;"),
            ("low/child.rs", "use super::super::{high::High};"),
            ("low/child.rs", "use crate::High;"),
            ("low/child.rs", "use crate::Renamed;"),
            ("low/child.rs", "use crate::Globbed;"),
            ("low/child.rs", "use crate::*;"),
            ("low/child.rs", "fn f() { crate::helper() }"),
        ]:
            with self.subTest(planted):
                self.assertTrue(
                    any(line.startswith("low -> ") and file in line for line in cycle_with(file, planted))
                )

    def test_what_is_no_import_of_another_module_is_not(self) -> None:
        for file, planted in [
            ("low/mod.rs", "use crate::Other; pub(crate) fn f() {} pub(super) fn g() {}"),
            ("low/mod.rs", '/// [`crate::High`]\nconst A: [&str; 2] = ["crate::high", r#""crate::high"#];'),
            ("low/mod.rs", "#[cfg(test)] mod tests { use crate::High; fn f() { crate::high::run() } }"),
            ("low/mod.rs", "#[cfg(test)] use crate::{High, Renamed};"),
            ("low/child.rs", "use super::high; use super::*;"),
        ]:
            with self.subTest(planted):
                self.assertEqual(cycle_with(file, planted), [])


if __name__ == "__main__":
    unittest.main()
