"""The commands that write nothing: validate, info, measure and cells."""

from support import BOX, ROOT, CommandTest, box_stl, document


class Validate(CommandTest):
    def test_every_fault_of_every_document(self):
        self.write("good.meso", document(BOX))
        self.write(
            "bad.meso",
            document(
                '<macrostructure id="a"><sphere radius="-1"/></macrostructure>',
                '<macrostructure id="b"><box size="1" rotat="0, 0, 9"/></macrostructure>',
                '<macrostructure id="c"><box size="width"/></macrostructure>',
            ),
        )
        words = ["validate", "bad.meso", "none.meso", "good.meso"]
        report = self.report(*words, status=1)
        self.assertEqual([item["valid"] for item in report["documents"]], [False, False, True])
        faults = [
            ("bad.meso", 2, "not-positive"),
            ("bad.meso", 3, "unknown-attribute"),
            ("bad.meso", 4, "unknown-name"),
        ]
        self.assertEqual(
            [(item["file"], item["line"], item["code"]) for item in report["diagnostics"]],
            [*faults, ("none.meso", 0, "missing-file")],
        )
        self.assertRegex(
            self.meso(*words, status=1).stderr,
            r"\nbad.meso:3:38: error\[unknown-attribute\]: .*\n  hint: .*'rotate'",
        )
        built = self.report("build", "bad.meso", "-o", "a.stl", status=1)
        self.assertEqual(built["diagnostics"], report["diagnostics"][:3])

    def test_a_valid_document(self):
        self.write("a.meso", document(BOX))
        run = self.meso("validate", "a.meso")
        self.assertEqual((run.stdout, run.stderr), ("a.meso: valid\n", ""))


class Info(CommandTest):
    def test_a_billion_cells(self):
        self.write(
            "a.meso",
            document(
                '<parameter name="n" value="10" min="1" max="5000"/>',
                '<parameter name="pitch" value="1, 1, 2"/>',
                '<parameter name="finish" value="fine" choices="rough, fine"/>',
                '<pattern id="foam" cell="std:bcc"><grid size="pitch" count="n"/>',
                '<set name="diameter" value="0.2 + 0.1 * w"/></pattern>',
            ),
        )
        report = self.report("info", "a.meso", "-D", "n=1000")
        self.assertEqual(
            report["parameters"],
            [
                {"name": "n", "value": 1000, "min": 1, "max": 5000},
                {"name": "pitch", "value": [1, 1, 2]},
                {"name": "finish", "value": "fine", "choices": ["rough", "fine"]},
            ],
        )
        self.assertEqual(report["parts"][0]["name"], "foam")
        self.assertEqual(report["parts"][0]["patterns"], [{"cell": "std:bcc", "cellCount": 1e9}])
        self.assert_bounds(report["bounds"], [[0, 0, 0], [1000, 1000, 2000]], slack=2)
        self.assertGreater(report["estimate"]["triangles"], 1e10)
        self.assertIn("1,000,000,000 cells", self.meso("info", "a.meso", "-D", "n=1000").stdout)

    def test_an_endless_grid_counts_the_cells_that_cover_the_part(self):
        for region, cells in (
            ("", 2 * 4 * 6),
            ('<region><box size="99, 99, 2"/></region>', 2 * 4 * 2),
        ):
            pattern = f'<pattern cell="std:bcc" macrostructure="block"><grid size="5"/>{region}'
            self.write("a.meso", document(BOX, pattern, "</pattern>"))
            self.assertEqual(self.report("info", "a.meso")["cellCount"], cells)

    def test_the_estimate_is_near_the_build(self):
        words = [ROOT / "examples/quickstart.meso", "--spacing", "0.25"]
        estimate = self.report("info", *words)["estimate"]
        built = self.report("build", *words, "-o", "a.stl")
        self.assert_near(estimate["stlBytes"], built["outputs"][0]["bytes"], 0.5)


class Measure(CommandTest):
    def test_a_document_of_two_parts(self):
        pin = '<macrostructure id="pin"><box size="2" translate="20, 0, 0"/></macrostructure>'
        self.write("a.meso", document(BOX, pin))
        report = self.report("measure", "a.meso")
        self.assertEqual([part["name"] for part in report["parts"]], ["block", "pin"])
        self.assert_near(report["parts"][1]["volume"], 8)
        self.assertEqual(report["bodies"], 2)
        self.assertEqual(list(self.files()), ["a.meso"])

    def test_the_faces_of_a_step_file_have_the_numbers_that_documents_use(self):
        self.write("box.stl", box_stl(2, 3, 4))
        self.meso("convert", "box.stl", "-o", "box.step")
        faces = self.report("measure", "box.step")["faces"]
        self.assertEqual(sorted(round(face["area"]) for face in faces), [6, 6, 8, 8, 12, 12])
        top = max(faces, key=lambda face: face["centre"][2])
        self.write(
            "a.meso",
            document(
                '<coordinateSystem id="s" type="mapped">',
                f'<from src="box.step" face="{top["face"]}"/><to value="1, 1, 9"/>',
                "</coordinateSystem>",
                '<pattern cell="std:cubic" coordinateSystem="s"><grid size="1"/>',
                '<set name="diameter" value="0.4"/></pattern>',
            ),
        )
        bounds = self.report("measure", "a.meso")["bounds"]
        self.assert_bounds(bounds, [[-0.2, -0.2, 3.8], [2.2, 3.2, 9.2]])

    def test_a_mesh_and_a_step_file(self):
        self.write("box.stl", box_stl(2, 3, 4))
        self.meso("convert", "box.stl", "-o", "box.step")
        for name, triangles in ("box.stl", 12), ("box.step", None):
            report = self.report("measure", name)
            self.assert_near(report["volume"], 24, 1e-9)
            self.assert_near(report["area"], 52, 1e-9)
            self.assert_bounds(report["bounds"], [[0, 0, 0], [2, 3, 4]], slack=1e-5)
            self.assertEqual((report.get("triangles"), report["watertight"]), (triangles, True))

    def test_an_open_mesh_is_not_watertight(self):
        lines = box_stl(2, 3, 4).splitlines(keepends=True)
        self.write("open.stl", "".join(lines[:1] + lines[8:]))
        self.assertFalse(self.report("measure", "open.stl")["watertight"])

    def test_an_unknown_format_lists_every_kind(self):
        error = self.fault("measure", self.write("a.docx", "words"), code="unknown-format")
        self.assertRegex(error["hint"], r"\.stl.*\.meso.*\.csv")

    def test_a_field(self):
        self.write("a.csv", "x,y,z,heat,von Mises,a,b\n0,1,2,-5,3,4,0\n6,-7,8,9,0,5,12\n")
        report = self.report("measure", "a.csv", "--value", "heat")
        self.assertEqual([report[key] for key in ("samples", "min", "max")], [2, -5, 9])
        self.assertEqual(report["bounds"], [[0, -7, 2], [6, 1, 8]])
        report = self.report("measure", "a.csv", "--value", "von Mises, a, b")
        self.assertEqual([report[key] for key in ("components", "min", "max")], [3, 5, 13])

        error = self.fault("measure", "a.csv", code="bad-field")
        self.assertIn("von Mises", error["message"] + error["hint"])


class Cells(CommandTest):
    def test_the_list(self):
        kinds = {cell["name"]: cell["kind"] for cell in self.report("cells")["cells"]}
        self.assertEqual((kinds["bcc"], kinds["gyroid"]), ("struts", "surface"))
        rows = self.meso("cells").stdout.splitlines()
        self.assertEqual([row.split()[0] for row in rows], list(kinds))

    def test_a_printed_cell_can_be_pasted_into_a_document(self):
        definition = self.meso("cells", "std:bcc").stdout
        layout = '<grid size="5" count="1"/><set name="diameter" value="1"/></pattern>'
        results = []
        for cell in ("bcc", "std:bcc"):
            self.write("a.meso", document(definition, f'<pattern id="p" cell="{cell}">{layout}'))
            results.append(self.report("measure", "a.meso")["volume"])
        self.assertEqual(*results)

    def test_a_cell_of_struts_has_its_figures(self):
        (octet,) = self.report("cells", "octet")["cells"]
        self.assertEqual((octet["nodes"], octet["struts"]), (4, 24))
        self.assertAlmostEqual(octet["length"], 24 * 0.5**0.5)

    def test_an_unknown_cell(self):
        self.assertIn("'gyroid'", self.fault("cells", "giroid", code="unknown-name")["hint"])
