"""gmsh fills the STL files of strut lattices with tetrahedra."""

import tempfile
import unittest
from pathlib import Path

from readers import build, tetrahedra

BLOCK = '<macrostructure id="block"><box size="16" translate="8, 8, 8"/></macrostructure>'


def lattice(cell, diameter, attributes=""):
    return (
        f'<pattern cell="std:{cell}" {attributes}><grid size="8" count="2"/>'
        f'<set name="diameter" value="{diameter}"/></pattern>'
    )


class Tetrahedra(unittest.TestCase):
    def check(self, content):
        with tempfile.TemporaryDirectory() as folder:
            report = build(content, Path(folder, "lattice.stl"))
            script = Path(folder, "lattice.geo")
            script.write_text('Merge "lattice.stl"; Surface Loop(1) = {1}; Volume(1) = {1};\n')
            volumes = tetrahedra(script, 2)
        self.assertGreater(volumes.min(), 0)
        self.assertAlmostEqual(volumes.sum() / report["volume"], 1, delta=1e-4)

    def test_graded_bcc(self):
        self.check(lattice("bcc", "0.8 + 1.5 * w + 0.3 * u"))

    def test_octet(self):
        self.check(lattice("octet", "0.9"))

    def test_graded_bcc_with_seams_at_a_boundary(self):
        self.check(BLOCK + lattice("bcc", "1 + 0.6 * w", 'macrostructure="block"'))


if __name__ == "__main__":
    unittest.main()
