"""Full disks, locked folders, cut files, kills and crashes: a message of ours, and no harm."""

import os
import resource
import signal
import subprocess
import unittest

from support import BOX, HELPERS, MESO, SANITIZED, CommandTest, box_stl, document

LATTICE = document(
    '<pattern cell="std:cubic"><grid size="5" count="1"/><set name="diameter" value="1"/></pattern>'
)
BUILD = ["build", "a.meso"]
BEAMS = [*BUILD, "--as", "beams"]
# Every writer: the command, and the extension of its output.
WRITERS = [
    *((BUILD, extension) for extension in ("stl", "3mf", "step", "obj", "off", "ply")),
    *((BEAMS, extension) for extension in ("3mf", "inp", "vtu")),
    ([*BUILD, "--ascii"], "stl"),
    ([*BUILD, "--as", "facets"], "step"),
    (["convert", "a.meso"], "meso"),
    (["convert", "a.meso"], "mesoz"),
]
NOBODY = 65534


class Faults(CommandTest):
    def setUp(self):
        super().setUp()
        self.write("a.meso", LATTICE)

    def failure(self, *words, command=(MESO,), **options):
        """Expects status 1, one JSON object and no file changed. Gives the diagnostics."""
        before = self.files()
        run = subprocess.run(
            [*command, *words, "--json"],
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=600,
            check=False,
            **options,
        )
        self.assertEqual(run.returncode, 1, run.stderr)
        self.assertEqual(self.files(), before)
        report = self.parse_report(run.stdout)
        self.assertFalse(report["ok"])
        self.assertIn(report["diagnostics"][-1]["message"], run.stderr)
        return report["diagnostics"]

    def assert_unwritten(self, diagnostics, output, cause):
        self.assertEqual(
            (diagnostics[-1]["code"], diagnostics[-1]["file"]), ("write-failed", output)
        )
        self.assertIn(cause, diagnostics[-1]["message"])


class Outputs(Faults):
    def test_room_runs_out_near_the_end_of_any_format(self):
        for words, extension in WRITERS:
            with self.subTest(words=words, extension=extension):
                output = f"old.{extension}"
                self.meso(*words, "-o", output)
                room = (self.folder / output).stat().st_size - 40

                def limit(room=room):
                    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

                diagnostics = self.failure(*words, "-o", output, preexec_fn=limit)
                self.assert_unwritten(diagnostics, output, "too large")

    def test_a_full_file_system(self):
        (self.folder / "disk").mkdir()
        fill = "mount -t tmpfs -o size=4k none disk && echo old > disk/old"
        private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
        probe = subprocess.run([*private, fill], cwd=self.folder, capture_output=True, check=False)
        if probe.returncode != 0:
            self.skipTest("this user may not mount a file system")
        script = (
            fill + ' && { "$@"; status=$?; [ "$(ls -A disk)" = old ] && exit $status; exit 9; }'
        )
        for words, extension in WRITERS:
            with self.subTest(words=words, extension=extension):
                output = f"disk/a.{extension}"
                command = [*private, script, "sh", MESO]
                diagnostics = self.failure(*words, "-o", output, command=command)
                self.assert_unwritten(diagnostics, output, "No space")

    def test_a_full_standard_output(self):
        for flags in "", "--json":
            run = self.execute("sh", "-c", f'"$0" cells {flags} > /dev/full', MESO, status=1)
            self.assertIn("stdout: error[write-failed]", run.stderr)

    def test_an_unwritable_folder_or_file(self):
        # Root may write anywhere, and another user may not reach the build's folder.
        options = {"user": NOBODY, "group": NOBODY} if os.getuid() == 0 else {}
        program = self.enterContext(open(MESO, "rb")).fileno()
        options |= {"command": [f"/proc/self/fd/{program}"], "pass_fds": [program]}
        self.folder.chmod(0o777)
        (self.folder / "a.meso").chmod(0o644)
        (self.folder / "locked").mkdir(0o555)
        (self.folder / self.write("kept.stl", "an earlier output")).chmod(0o444)
        for words, extension in WRITERS:
            with self.subTest(words=words, extension=extension):
                output = f"locked/a.{extension}"
                diagnostics = self.failure(*words, "-o", f"a2.{extension}", "-o", output, **options)
                self.assert_unwritten(diagnostics, output, "Permission denied")
        diagnostics = self.failure(*BUILD, "-o", "kept.stl", **options)
        self.assert_unwritten(diagnostics, "kept.stl", "Permission denied")

    def test_no_output_replaces_an_input(self):
        self.write("deep/p.stl", box_stl(1, 1, 1))
        self.write("deep/f.csv", "x,y,z,v\n0,0,0,1\n1,1,1,2\n")
        shapes = '<macrostructure id="a"><import src="../p.stl"/></macrostructure>'
        self.write("deep/er/b.meso", document('<field id="f" src="../f.csv"/>', shapes))
        self.meso("convert", "deep/er/b.meso", "-o", "b.mesoz")
        (self.folder / "short").symlink_to("deep/er")
        fill = ["fill", "deep/p.stl", "--cell", "bcc", "--size", "1", "--set", "diameter=0.3"]
        for words, victim, output in [
            (["build", "deep/er/b.meso"], "deep/er/b.meso", "out.stl"),
            (["build", "deep/er/b.meso"], "deep/f.csv", "out.stl"),
            (["build", "short/b.meso"], "deep/p.stl", "out.stl"),
            (["build", "b.mesoz"], "b.mesoz", "out.3mf"),
            (["convert", "short/b.meso"], "deep/p.stl", "out.mesoz"),
            (["convert", "deep/er/b.meso"], "deep/f.csv", "out.meso"),
            (["convert", "b.mesoz"], "b.mesoz", "out.mesoz"),
            (["convert", "deep/p.stl"], "deep/p.stl", "out.stl"),
            (fill, "deep/p.stl", "out.stl"),
            (["sdf", "deep/p.stl"], "deep/p.stl", "out.stl"),
        ]:
            for link in os.symlink, os.link:
                with self.subTest(words=words, victim=victim, link=link.__name__):
                    (self.folder / output).unlink(missing_ok=True)
                    link(self.folder / victim, self.folder / output)
                    self.assert_unwritten(self.failure(*words, "-o", output), output, "the input")


class CutInputs(Faults):
    def test_every_format_that_can_tell(self):
        self.write("box.meso", document(BOX))
        self.meso("convert", "box.meso", "-o", "box.mesoz")
        self.write("box.stl", box_stl(1, 2, 3))
        parts = [f"part.{extension}" for extension in ("stl", "3mf", "step", "off", "ply")]
        self.meso("convert", "box.stl", *(f"-o{name}" for name in parts))
        codes = {"box.meso": "malformed-xml", "box.mesoz": "bad-package"}
        for name in "box.meso", "box.mesoz", "box.stl", *parts:
            whole = (self.folder / name).read_bytes()
            for share in 0, 0.1, 0.55, 0.9:
                with self.subTest(name=name, share=share):
                    cut = self.write(f"cut-{name}", whole[: int(share * len(whole))])
                    error = self.failure("measure", cut)[-1]
                    self.assertEqual(
                        (error["code"], error["file"]), (codes.get(name, "bad-part"), cut)
                    )


@unittest.skipIf(SANITIZED, "a sanitizer takes the crashes, and must be loaded first")
class Crashes(Faults):
    """A library fails once the STL is written, but before it is put in place."""

    WORDS = (*BUILD, "--spacing", "0.6", "-o", "old.stl", "-o", "old.3mf")

    def unruly(self, misdeed):
        self.write("old.stl", "an earlier output")
        return os.environ | {"LD_PRELOAD": str(HELPERS / "unruly_library.so"), "MISDEED": misdeed}

    def test_every_failure_gets_our_message(self):
        for misdeed, (code, cause) in {
            "access": ("build-failed", "SIGSEGV"),
            "overflow": ("build-failed", "full stack"),
            "bus": ("build-failed", "SIGBUS"),
            "arithmetic": ("build-failed", "SIGFPE"),
            "abort": ("build-failed", "SIGABRT"),
            "exit": ("build-failed", "gave up"),
            "thread": ("build-failed", "a thread failed"),
            "foreign": ("build-failed", "ForeignFailure"),
            "standard": ("build-failed", "no such face"),
            "memory": ("too-large", "out of memory"),
        }.items():
            with self.subTest(misdeed):
                *warnings, error = self.failure(*self.WORDS, env=self.unruly(misdeed))
                self.assertIn("thin-feature", [warning["code"] for warning in warnings])
                self.assertEqual(error["code"], code)
                self.assertRegex(error["message"], f"{cause}.*'a.meso'.*'Writing 3MF'")

    def test_a_kill_in_mid_write(self):
        environment = self.unruly("kill")
        before = self.files()
        run = subprocess.run(
            [MESO, *self.WORDS], cwd=self.folder, env=environment, capture_output=True, check=False
        )
        self.assertEqual(run.returncode, -signal.SIGKILL)
        after = self.files()
        left = {name: after.pop(name) for name in set(after) - set(before)}
        self.assertEqual(after, before)
        self.assertTrue(any(left.values()), "the kill came before anything was written")
        for name in left:
            self.assertRegex(name, r"^\.meso-.*\.tmp$")
        self.meso(*self.WORDS)
