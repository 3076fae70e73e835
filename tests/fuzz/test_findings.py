"""Gives the command each input that the fuzzer found a fault with."""

from findings import FINDINGS
from support import CommandTest, document


class Findings(CommandTest):
    def command_for(self, target, content):
        if target == "sdf":
            return "sdf", "@" + self.write("words", content), "-o", "out.meso"
        if target == "lines":
            self.write("input.obj", content)
            pattern = '<pattern id="p"><struts src="input.obj" diameter="1"/></pattern>'
            return "validate", self.write("input.meso", document(pattern))
        if target in ("document", "package"):
            return "convert", self.write("input.meso", content), "-o", "out.mesoz"
        return "measure", self.write("input." + {"table": "csv"}.get(target, target), content)

    def test_each_ends_as_it_should(self):
        for name, finding in FINDINGS.items():
            with self.subTest(name):
                command = self.command_for(finding.target, finding.content)
                if finding.code:
                    self.assertIn(finding.words, self.fault(*command, code=finding.code)["message"])
                else:
                    self.report(*command)
