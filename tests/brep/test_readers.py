"""STEP files of lattices, in the programs that people take them to."""

import tempfile
import unittest
from pathlib import Path

from readers import build, tetrahedra
from sweep import faults_of, lattice


class OtherPrograms(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_freecad_reads_valid_solids_of_the_same_volume(self):
        cases = [
            ("tesseract", "box", 0.2),
            ("bcc", "stepped", 0.2),
            ("cubic", "sphere", 0.2),
            ("diamond", "skin", 0.2),
            ("kagome", "free", 0.05),
        ]
        faults = faults_of({case[0]: lattice(*case) for case in cases}, self.folder)
        self.assertEqual(faults, {case[0]: [] for case in cases})

    def test_gmsh_fills_them_with_tetrahedra(self):
        for cell, count, diameter in ("bcc", "1, 1, 2", "1 + z / 10"), ("octet", "1", "1"):
            with self.subTest(cell):
                path = self.folder / f"{cell}.step"
                report = build(
                    f'<pattern cell="std:{cell}"><grid size="5" count="{count}"/>'
                    f'<set name="diameter" value="{diameter}"/></pattern>',
                    path,
                )
                volumes = tetrahedra(path, 0.3)
                self.assertGreater(volumes.min(), 0)
                # Flat triangles lie within the round struts.
                self.assertAlmostEqual(volumes.sum() / report["volume"], 0.96, delta=0.04)
