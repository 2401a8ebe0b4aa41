import tempfile
import unittest
from pathlib import Path

from harness import page


class PageTest(unittest.TestCase):
    def test_a_section_is_replaced_in_its_place(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "results.md")
            for title, text in ("a", "old\n"), ("b", "kept\n"), ("a", "new\n"):
                page.put(file, title, text)
            self.assertEqual(file.read_text(), page.HEAD + "\n## a\n\nnew\n\n## b\n\nkept\n")
