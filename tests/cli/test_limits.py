"""Past each limit of docs/limits.md, the command refuses by name and in little memory."""

import os
import resource
import struct
import subprocess
import tempfile
import threading
import zipfile

from support import BOX, MESO, SANITIZED, CommandTest, box_stl, document, zipped

MOST_MEMORY = 500e6
EVERY_COMMAND = ["validate"], ["info"], ["measure"], ["build", "-o", "a.stl"]
BALL = '<unitCell id="ball"><sphere radius="0.03"/></unitCell>'


def body(shapes, name="a"):
    return f'<macrostructure id="{name}">{shapes}</macrostructure>'


def filled(cell, layout):
    return BOX + f'<pattern {cell} macrostructure="block">{layout}</pattern>'


def doubling(first, step, count=60):
    return first + "".join(step.format(n=n, next=n + 1, size=2**n) for n in range(count))


FUNCTIONS = doubling(
    '<function name="f0" args="t" value="sin(t)"/>',
    '<function name="f{next}" args="t" value="f{n}(t) + f{n}(t + {n})"/>',
)
THIN = '<set name="diameter" value="0.004"/>'

# The content of the root, the code, and a piece of the message.
IN_READING = {
    "nesting": (body("<union>" * 9999 + "</union>" * 9999), "too-large", "200 deep"),
    "tags": (body("<a/>" * 250_000), "too-large", "250000 tags"),
    "tags in a large file": (body("<a/>" * 5_000_000), "too-large", "250000 tags"),
    "brackets": (body(f'<box size="{"(" * 99_999}"/>'), "bad-expression", "100 deep"),
    "tokens": (body(f'<box size="{"1+" * 500_001}1"/>'), "bad-expression", "1000000 tokens"),
    "a sum": (body('<box size="sum(n, 1, 1e9, n)"/>'), "bad-expression", "2000000 parts"),
    "functions": (FUNCTIONS + body('<box size="f60(1)"/>' * 900), "bad-expression", "2000000"),
    "fields": (
        doubling('<field id="f0" value="x"/>', '<field id="f{next}" value="sin(f{n})"/>', 3000),
        "too-large",
        "2000000 steps",
    ),
    "uses": (
        doubling(body('<box size="1"/>', "m0"), body('<use ref="m{n}"/>' * 2, "m{next}")),
        "too-large",
        "200000 shapes",
    ),
    "a chain": (
        doubling("", '<parameter name="p{n}" value="p{next}"/>', 300),
        "too-large",
        "200 references",
    ),
    "listed instances": (
        BALL + '<pattern cell="ball"><loop index="n" count="1e9" step="n, 0, 0"/></pattern>',
        "too-large",
        "1000000000 instances",
    ),
    "seeds": (filled("", '<voronoi spacing="0.02"/>' + THIN), "too-large", "points need"),
}
IN_BUILDING = {
    "struts": (filled('cell="std:bcc"', '<grid size="0.02"/>' + THIN), "triangles"),
    "a surface": (
        filled('cell="std:gyroid"', '<grid size="0.02"/><set name="isovalue" value="0.3"/>'),
        "triangles",
    ),
    "a loop": (
        BALL + '<pattern cell="ball"><loop count="1e9" step="0.1, 0, 0"/></pattern>',
        "triangles",
    ),
    "cells of cells": (
        doubling(
            body('<box size="0.5"/>', "m0"),
            '<unitCell id="c{n}"><use ref="m{n}"/></unitCell>'
            + body('<box size="2 * {size}"/>', "m{next}")
            + '<pattern cell="c{n}" macrostructure="m{next}"><grid size="{size}"/></pattern>',
            30,
        ),
        "30 deep in one another",
    ),
}


class Limits(CommandTest):
    def bounded(self, *words, status=1):
        """Gives the diagnostics of a run that stayed within the memory."""

        def restrain():  # So that a failure of the test is no burden to the machine.
            resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
            if not SANITIZED:
                resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))

        with tempfile.TemporaryFile("w+") as out:
            process = subprocess.Popen(
                [MESO, *words, "--json"],
                cwd=self.folder,
                stdout=out,
                stderr=subprocess.DEVNULL,
                preexec_fn=restrain,
            )
            _, result, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(result)
            out.seek(0)
            diagnostics = self.parse_report(out.read())["diagnostics"]
        self.assertEqual(process.returncode, status, diagnostics[:3])
        if not SANITIZED:
            self.assertLess(1024 * usage.ru_maxrss, MOST_MEMORY)
        return diagnostics

    def refused(self, *words, code, cause):
        error = self.bounded(*words)[0]
        self.assertEqual(error["code"], code, error)
        self.assertIn(cause, error["message"])

    def sparse(self, name, size, start=b""):
        os.truncate(self.folder / self.write(name, start), size)
        return name

    def test_documents_that_grow(self):
        for n, (kind, (text, code, cause)) in enumerate(IN_READING.items()):
            with self.subTest(kind):
                self.write("a.meso", document(text))
                self.refused(*EVERY_COMMAND[n % 4], "a.meso", code=code, cause=cause)

    def test_too_many_cells(self):
        for kind, (text, cause) in IN_BUILDING.items():
            with self.subTest(kind):
                self.write("a.meso", document(text))
                self.refused("build", "a.meso", "-o", "a.stl", code="too-large", cause=cause)
                self.bounded("info", "a.meso", status=0)

    def test_too_fine_a_mesh(self):
        self.write("a.meso", document(body('<sphere radius="500"/>')))
        for words, cause in [
            (["--spacing", "0.001"], "triangles"),
            (["--spacing", "1e-300"], "too many to count"),
            (["--tolerance", "1e-9", "--max-memory", "1G"], "triangles"),
        ]:
            with self.subTest(words):
                self.refused("measure", "a.meso", *words, code="too-large", cause=cause)

    def test_too_fine_a_mesh_of_a_cad_part(self):
        self.meso("build", self.write("a.meso", document(body('<sphere radius="5"/>'))), "-oa.step")
        words = ["convert", "a.step", "-o", "a.stl", "--tolerance", "1e-10"]
        self.refused(*words, code="too-large", cause="2.4e+11 triangles")

    def test_checking_stops_after_a_thousand_faults(self):
        for text in (
            body("<box " + 'size="1" ' * 50_000 + "/>"),
            body("<bx/>" * 50_000),
            doubling("", '<parameter name="p{n}" value="q{n}"/>', 1000) * 2,
        ):
            diagnostics = self.bounded("validate", self.write("a.meso", document(text)))
            self.assertLess(len(diagnostics), 1010)
            self.assertIn("checking stopped after 1000 faults", [d["message"] for d in diagnostics])

    def test_huge_files(self):
        for name in "a.meso", "a.mesoz", "a.stl", "a.csv", "a.step":
            with self.subTest(name):
                self.refused(
                    "measure", self.sparse(name, 17 << 30), code="too-large", cause="16 GiB"
                )
                self.refused(
                    "measure", self.sparse(name, 900 << 20), code="too-large", cause="sparse"
                )
        self.write("b.meso", document(body('<import src="a.stl"/>')))
        self.refused("validate", "b.meso", code="too-large", cause="sparse")
        self.sparse("a.meso", 2 << 30, b"<meso>" + b" " * (4 << 20))
        self.refused("validate", "a.meso", code="too-large", cause="1 GiB")

    def test_things_that_are_no_files(self):
        for extension in "meso", "stl":
            (self.folder / f"zero.{extension}").symlink_to("/dev/zero")
            (self.folder / f"folder.{extension}").mkdir()
            self.refused("measure", f"zero.{extension}", code="missing-file", cause="a device")
            self.refused("measure", f"folder.{extension}", code="missing-file", cause="a folder")
        os.mkfifo(self.folder / "pipe.stl")
        self.refused("measure", "pipe.stl", code="missing-file", cause="nothing writes")
        self.write("a.meso", document(body('<import src="pipe.stl"/>')))
        self.refused("validate", "a.meso", code="missing-file", cause="not a regular file")

    def test_a_pipe_is_read_but_not_for_ever(self):
        def feed(text, again):
            try:
                with open(self.folder / "a.meso", "w") as pipe:
                    while pipe.write(text) and again:
                        pass
            except BrokenPipeError:
                pass

        os.mkfifo(self.folder / "a.meso")
        for text, code in (document(BOX), None), ("y\n", "malformed-xml"), ("<a>", "too-large"):
            arguments = (text * 9999, True) if code else (text, False)
            writer = threading.Thread(target=feed, args=arguments, daemon=True)
            writer.start()
            diagnostics = self.bounded("validate", "a.meso", status=1 if code else 0)
            self.assertEqual([each["code"] for each in diagnostics], [code] if code else [])
            writer.join()

    def test_packages_that_grow(self):
        text = document(body('<import src="p.stl"/>'))

        def stating(size, padding):
            data = bytearray(zipped({"a.meso": text, "x": os.urandom(padding), "p.stl": "solid"}))
            struct.pack_into("<I", data, data.rfind(b"PK\1\2") + 24, size)
            return bytes(data)

        small = zipped({"a.meso": text})
        entry = small[small.rfind(b"PK\1\2") : -22]
        for kind, (data, cause) in {
            "a bomb": (stating(4_000_000_000, 0), "would inflate"),
            "too great a size": (stating(800_000_000, 8 << 20), "not the stated one"),
            "too small a size": (stating(2, 0), "damaged"),
            "entries": (small[:-22] + entry * 500_000 + small[-22:], "500000 entries"),
        }.items():
            with self.subTest(kind):
                self.refused(
                    "validate", self.write("a.mesoz", data), code="bad-package", cause=cause
                )

    def test_a_file_under_many_names_is_held_once(self):
        imports = "".join(f'<import src="{n}/../{"pP"[n % 2]}.stl"/>' for n in range(200))
        part = box_stl(1, 1, 1) + " " * 9_000_000
        self.write("a.mesoz", zipped({"a.meso": document(body(imports)), "p.stl": part}))
        self.assertEqual(self.bounded("convert", "a.mesoz", "-o", "b.mesoz", status=0), [])
        self.assertEqual(len(zipfile.ZipFile(self.folder / "b.mesoz").namelist()), 2)
        self.assertEqual(self.bounded("validate", "a.mesoz", status=0), [])

    def test_many_entities_are_within_the_limits(self):
        count = 5000
        chain = doubling("", '<parameter name="p{next}" value="p{n} + 1"/>', count)
        shapes = "".join(f'<sphere radius="1" translate="p{n}, 0, 0"/>' for n in range(count))
        self.write("a.meso", document('<parameter name="p0" value="0"/>', chain, body(shapes)))
        self.assertEqual(self.bounded("validate", "a.meso", status=0), [])
