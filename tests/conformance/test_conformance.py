"""Runs the cases of spec/conformance, whose README gives the meaning of their JSON.

One case alone: test_conformance.py -k pattern_skin
"""

import json
import math
import os
import re
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[2]
MESO = os.environ.get("MESO", str(ROOT / "build/release/bin/meso"))
CASES = ROOT / "spec/conformance"
XSD = ROOT / "schema/meso.xsd"


def documents(folder):
    found = sorted((CASES / folder).glob("*.meso*"))
    assert found, folder
    return found


def expected_of(document):
    return json.loads(document.with_suffix(".json").read_text(encoding="utf-8"))


def for_each_case(folder):
    """Gives a class one test for each document, which calls its `check`."""

    def add_tests(suite):
        for document in documents(folder):
            name = "test_" + document.stem.replace("-", "_")
            setattr(suite, name, lambda self, path=document: self.check(path, expected_of(path)))
        return suite

    return add_tests


class InFolder(unittest.TestCase):
    maxDiff = None

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def meso(self, *words, status=0, interrupt=False):
        with subprocess.Popen(
            [MESO, *words, "--json"], cwd=self.folder, stdout=subprocess.PIPE
        ) as process:
            try:
                while interrupt and process.poll() is None and not any(self.folder.iterdir()):
                    time.sleep(0.002)
                if interrupt:
                    process.send_signal(signal.SIGINT)
                output = process.communicate(timeout=600)[0].decode()
            finally:
                process.kill()
        self.assertEqual(process.returncode, status, output)
        if status != 0:
            self.assertEqual(list(self.folder.iterdir()), [])
        return json.loads(output)

    def assert_diagnostics(self, report, document, expected):
        found = report["diagnostics"]
        self.assertEqual([x["code"] for x in found], [x["code"] for x in expected], found)
        for actual, wanted in zip(found, expected, strict=True):
            if "line" in wanted:
                wanted = wanted | {"file": str(document.parent / wanted.get("file", document.name))}
            self.assertEqual({key: actual[key] for key in wanted}, wanted, actual)
            self.assertTrue(actual["message"] and actual["hint"], actual)


@for_each_case("valid")
class Valid(InFolder):
    def build(self, document, expected, output):
        overrides = [f"-D{name}={value}" for name, value in expected.get("parameters", {}).items()]
        return self.meso("build", document, "-o", output, *overrides)

    def assert_solid(self, report, expected, of_volume, of_diagonal):
        self.assertEqual([x["code"] for x in report["diagnostics"]], expected.get("warnings", []))
        self.assertTrue(report["watertight"])
        volume = expected["volume"]
        self.assertAlmostEqual(report["volume"], volume, delta=of_volume * volume)
        slack = of_diagonal * math.dist(*expected["bounds"])
        for actual, wanted in zip(
            sum(report["bounds"], []), sum(expected["bounds"], []), strict=True
        ):
            self.assertAlmostEqual(actual, wanted, delta=slack, msg=report["bounds"])
        for count in ("bodies", "voids"):
            if expected[count] is not None:
                self.assertEqual(report[count], expected[count], count)
        if "parts" in expected:
            self.assertCountEqual([part["name"] for part in report["parts"]], expected["parts"])

    def check(self, document, expected):
        self.assert_solid(self.build(document, expected, "mesh.stl"), expected, 0.01, 0.003)

        self.meso("convert", document, "-o", "packed.mesoz")
        self.meso("convert", "packed.mesoz", "-o", "unpacked.meso")
        self.assertEqual(schema_faults(self.folder / "unpacked.meso"), "")
        self.build("unpacked.meso", expected, "again.stl")
        # The first 80 bytes of an STL file are a free text.
        meshes = [(self.folder / name).read_bytes()[80:] for name in ("mesh.stl", "again.stl")]
        self.assertTrue(meshes[0] == meshes[1], "the unpacked document gives another mesh")

        if expected["exact"]:
            self.assert_solid(self.build(document, expected, "exact.step"), expected, 1e-4, 1e-4)


@for_each_case("invalid")
class Invalid(InFolder):
    def check(self, document, expected):
        commands = [["build", "-o", "out.stl"]]
        if expected["stage"] == "read":
            commands.append(["validate"])
        for command, *options in commands:
            report = self.meso(command, document, *options, status=1)
            self.assert_diagnostics(report, document, expected["diagnostics"])


@for_each_case("command")
class Command(InFolder):
    def check(self, document, expected):
        report = self.meso(
            "build",
            document,
            *expected["arguments"],
            status=expected["status"],
            interrupt=expected.get("interrupt", False),
        )
        self.assert_diagnostics(report, document, expected["diagnostics"])


def schema_faults(*paths):
    """What xmllint has against the files. It tells of a faulty namespace by its text alone."""
    command = ["xmllint", "--noout", "--nonet", "--noent", "--schema", XSD, *paths]
    run = subprocess.run(command, capture_output=True, errors="replace")
    return run.stderr if run.returncode or "namespace error" in run.stderr else ""


class Schema(InFolder):
    def test_accepts_examples_standard_cells_and_valid_cases(self):
        for folder in (
            ROOT / "examples",
            ROOT / "libmeso/cells",
            CASES / "valid",
            CASES / "command",
        ):
            paths = sorted(folder.rglob("*.meso"))
            self.assertTrue(paths, folder)
            self.assertEqual(schema_faults(*paths), "")

    def test_rejects_the_invalid_cases_that_it_should(self):
        for document in documents("invalid"):
            if document.suffix == ".meso":
                passes = schema_faults(document) == ""
                self.assertEqual(passes, expected_of(document)["passesSchema"], document.name)

    def test_accepts_the_samples_in_the_specification(self):
        """A sample is a whole document, entities, or shapes, unless it has an ellipsis."""
        root = '<meso xmlns="urn:meso:1" version="1.0">{}</meso>'
        frames = ["{}", root, root.format('<macrostructure id="a">{}</macrostructure>')]
        pages = sorted((ROOT / "spec").glob("*.md"))
        text = "".join(page.read_text(encoding="utf-8") for page in pages)
        samples = re.findall(r"```xml\n(.*?)```", text, re.DOTALL)
        samples = [sample for sample in samples if "..." not in sample]
        self.assertTrue(samples)
        path = self.folder / "sample.meso"
        for sample in samples:
            faults = []
            for frame in frames:
                path.write_text(frame.format(sample), encoding="utf-8")
                faults.append(schema_faults(path))
            self.assertIn("", faults, sample)


class Coverage(unittest.TestCase):
    def test_every_diagnostic_has_a_case(self):
        table = (ROOT / "libmeso/src/diagnostics/codes.def").read_text(encoding="utf-8")
        covered = set()
        for folder in ("valid", "invalid", "command"):
            for expected in map(expected_of, documents(folder)):
                covered.update(x["code"] for x in expected.get("diagnostics", []))
                covered.update(expected.get("warnings", []))
        self.assertEqual(covered, set(re.findall(r'^MESO_CODE\(\w+,\s*"(.*?)"', table, re.M)))

    def test_every_name_of_the_schema_is_in_a_valid_case(self):
        used = set()
        for document in (CASES / "valid").glob("*.meso"):
            for element in ElementTree.parse(document).iter():
                used.add(("element", element.tag.removeprefix("{urn:meso:1}")))
                used.update(("attribute", name) for name in element.attrib)
                used.update(("enumeration", value) for value in element.attrib.values())
        declared = set()
        for node in ElementTree.parse(XSD).iter():
            kind = node.tag.rpartition("}")[2]
            if kind in ("element", "attribute", "enumeration"):
                declared.add((kind, node.get("name") or node.get("value")))
        self.assertEqual(declared - used, set())

    def test_every_result_has_its_document(self):
        for result in CASES.glob("*/*.json"):
            self.assertEqual(len(list(result.parent.glob(result.stem + ".meso*"))), 1, result)


if __name__ == "__main__":
    unittest.main()
