"""Long work: its progress bar, and stopping it."""

import os
import pty
import select
import signal
import subprocess
import time

from support import MESO, CommandTest, document

# Far more work, in either builder, than these tests wait for.
LONG_WORK = document(
    '<macrostructure id="a"><sphere radius="20"/></macrostructure>',
    '<pattern cell="std:bcc" macrostructure="a"><grid size="5"/>',
    '<set name="diameter" value="1 + u / 2 + v / 5 + w / 9"/></pattern>',
)
PATIENCE = 120


class Interruption(CommandTest):
    def start(self, output, stderr=subprocess.PIPE, hangup=signal.SIG_DFL):
        def set_signals():
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.signal(signal.SIGHUP, hangup)

        self.write("a.meso", LONG_WORK)
        self.write(output, "an earlier output")
        self.before = self.files()
        words = ["build", "a.meso", "--spacing", "0.06", "--max-memory", "1T", "--threads", "1"]
        process = subprocess.Popen(
            [MESO, *words, "--json", "-o", output],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            preexec_fn=set_signals,
        )
        self.enterContext(process)
        self.addCleanup(process.kill)

        deadline = time.monotonic() + PATIENCE
        while len(os.listdir(self.folder)) == len(self.before):
            self.assertIsNone(process.poll(), "it ended before it made a temporary file")
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)
        return process

    def stop(self, process, number):
        process.send_signal(number)
        stdout, stderr = process.communicate(timeout=PATIENCE)
        self.assertEqual(process.returncode, -number, stderr)
        self.assertEqual(self.parse_report(stdout)["diagnostics"][-1]["code"], "cancelled")
        self.assertEqual(self.files(), self.before)
        return stderr

    def test_a_signal_leaves_the_folder_as_it_was(self):
        for output, number in [
            ("a.stl", signal.SIGINT),
            ("a.step", signal.SIGINT),
            ("a.3mf", signal.SIGTERM),
            ("a.stl", signal.SIGHUP),
        ]:
            with self.subTest(output=output, signal=number):
                process = self.start(output)
                time.sleep(0.6)  # Into the kernel, and past the time when a bar would show.
                self.assertEqual(
                    self.stop(process, number),
                    "meso: error[cancelled]: interrupted\n  hint: No output was changed.\n",
                )

    def test_nohup_is_respected(self):
        process = self.start("a.stl", hangup=signal.SIG_IGN)
        process.send_signal(signal.SIGHUP)
        self.stop(process, signal.SIGINT)

    def test_a_terminal_shows_a_bar_with_the_time_left(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        process = self.start("a.stl", stderr=terminal)

        def read_until(text):
            shown = ""
            while text not in shown:
                self.assertTrue(select.select([screen], [], [], PATIENCE)[0], shown)
                shown += os.read(screen, 4096).decode()
            return shown

        self.assertRegex(read_until(" left"), r"\r\[#*\.*\] +\d+% .+, \d+ (s|min.*|h.*) left")
        self.stop(process, signal.SIGINT)
        self.assertRegex(read_until("interrupted"), r"\r +\rmeso: error\[cancelled\]")
