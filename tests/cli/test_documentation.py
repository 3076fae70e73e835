"""The commands and the code that the manual and the help show, run as they stand."""

import math
import re
import shlex

from support import HELPERS, ROOT, CommandTest, box_stl, stl_volume


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


class Commands(CommandTest):
    def setUp(self):
        super().setUp()
        self.write("bracket.meso", blocks("README.md", "xml")[0])
        self.write("stress.csv", "x,y,z,von Mises\n0,0,0,10\n5,5,5,80\n")
        self.meso("convert", self.write("box.stl", box_stl(10, 10, 5)), "-o", "bracket.step")
        self.names = re.findall(r"^  ([a-z]+)  ", self.meso("--help").stdout, re.M)

    def run_examples(self, text):
        lines = re.findall(r"^ *meso (.*)", text, re.M)
        self.assertTrue(lines)
        for line in lines:
            with self.subTest(line):
                self.meso(*shlex.split(line, comments=True))

    def test_the_examples_in_the_manual(self):
        for page in "README.md", "docs/commands.md":
            self.run_examples("".join(blocks(page, "sh")))

    def test_the_examples_in_the_help(self):
        for words in [[], *([name] for name in self.names)]:
            self.run_examples(self.meso(*words, "--help").stdout)

    def test_the_manual_has_every_option(self):
        manual = (ROOT / "docs/commands.md").read_text()
        for name in self.names:
            self.assertIn(f"## {name}\n", manual)
            for option in re.findall(r"--[a-z-]+", self.meso(name, "--help").stdout):
                self.assertRegex(manual, rf"`{option}[ `]")


class SdkSamples(CommandTest):
    def setUp(self):
        super().setUp()
        self.execute(HELPERS / "write_plate")

    def test_list_instances(self):
        shown = self.execute(HELPERS / "list_instances", "plate.meso").stdout
        self.assertEqual(shown, blocks("docs/sdk.md", "text")[0])

    def test_core_needs_no_geometry_kernel(self):
        kernels = rb"libTK|lib3MF|libtbb"
        self.assertRegex((HELPERS / "export_part").read_bytes(), kernels)
        self.assertIsNone(re.search(kernels, (HELPERS / "list_instances").read_bytes()))

    def test_export_part(self):
        volume = 30 * 10 * 2 - 2 * math.pi * (2**2 + 3**2 + 4**2)
        shown = self.execute(HELPERS / "export_part", "plate.meso").stdout
        self.assert_near(float(shown.split()[0]), volume)
        self.assert_near(stl_volume(self.folder / "plate.stl"), volume)
        run = self.execute(HELPERS / "export_part", "gone.meso", status=1)
        self.assertIn("error[missing-file]", run.stderr)
