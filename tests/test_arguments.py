"""What the public functions and the commands refuse at once."""

import os
import shutil
import subprocess
import sys

import pytest

import pipeopt
from pipeopt.errors import InputError
from pipeopt.network import toolkit
from tests.study.runs import TWO_LOOP
from tests.support import run_pipeopt

WRONG = (5, b"x", [5], object(), {"a": 5}.keys)
KEYWORDS = {
    "optimize": "spec out algorithms objectives evaluations time seed runs refine engine catalog "
    "min_pressure parameters workers scheduler resume skip_validation levels",
    "evaluate": "spec at min_pressure catalog results",
    "init": "out",
    "pick": "design budget knee cheapest where export schedule quantities results",
    "write_report": "levels design client",
    "compare": "out levels",
    "validate": "suites problems paper runs out workers scheduler",
}
NUMBERS = "evaluations time seed runs workers min_pressure budget refine resume skip_validation"
NUMBERS += " knee cheapest client paper"


@pytest.mark.parametrize("function", KEYWORDS)
def test_every_argument_of_a_wrong_type_is_an_input_error(
    function, unbroken, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    call = getattr(pipeopt, function)
    first = {"pick": unbroken, "write_report": unbroken, "compare": [unbroken], "validate": ()}
    for value in WRONG:
        with pytest.raises(InputError):
            call(value)
        for name in KEYWORDS[function].split():
            if not (value == 5 and name in NUMBERS.split()) and (name, value) != ("levels", [5]):
                with pytest.raises(InputError):
                    call(first.get(function, TWO_LOOP), **{name: value})
    assert not list(tmp_path.iterdir())


def test_a_billion_runs_are_refused():
    with pytest.raises(InputError, match="--runs can be at most 1,000"):
        pipeopt.optimize(TWO_LOOP, runs=10**9)


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "limits = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a"', " 'a' "])
@pytest.mark.parametrize("parts", [1500, 40_000])
def test_a_key_of_very_many_parts_is_refused_by_its_line(form, part, parts, tmp_path):
    spec = tmp_path / "deep.toml"
    spec.write_text(f"# {'.a' * 99}\n" + form.format(".".join([part] * parts)))
    with pytest.raises(InputError, match=r"deep.toml, line 2: .* at most 16 dotted parts"):
        pipeopt.evaluate(TWO_LOOP, spec)


def test_help_shows_no_type_beside_a_switch():
    assert "bool" not in "".join(run_pipeopt(*c, "--help").stdout for c in ((), ["pick"])).lower()


def test_ids_in_a_condition_are_text(finished):
    shortlist = pipeopt.open_run(finished).shortlist
    shortlist["critical_pipe"] = ["007", "7", "p1", "P1", *["x"] * (len(shortlist) - 4)]
    shortlist.to_csv(finished / "shortlist.csv", index=False)
    for design, pipe in zip(shortlist["design"], shortlist["critical_pipe"][:4], strict=False):
        assert pipeopt.pick(finished, where=f"critical_pipe={pipe}").design == design


def test_the_api_works_under_a_locale_with_a_decimal_comma(tmp_path):
    if not shutil.which("localedef"):
        pytest.skip("needs localedef")
    source = tmp_path / "comma.txt"
    source.write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3\nEND LC_NUMERIC\n'
    )
    subprocess.run(["localedef", "-c", "-i", source, tmp_path / "comma"], capture_output=True)
    if not (tmp_path / "comma" / "LC_NUMERIC").exists():
        pytest.skip("localedef could not build a locale")
    script = f"""
import locale, pipeopt
locale.setlocale(locale.LC_NUMERIC, "comma")
front = pipeopt.optimize({str(TWO_LOOP)!r}, evaluations=100, workers=1, skip_validation=True)
pipeopt.pick(front, export="design.inp")
assert locale.localeconv()["decimal_point"] == ","
print(pipeopt.evaluate({str(TWO_LOOP)!r})["scenarios"][0]["pressures"]["6"])
"""
    environment = os.environ | {"LOCPATH": str(tmp_path)}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert float(done.stdout or "nan") == pytest.approx(32.51, abs=0.01), done.stderr


def test_a_temporary_folder_that_the_code_page_cannot_spell_is_passed_over(tmp_path, monkeypatch):
    (foreign := tmp_path / "用户").mkdir()
    monkeypatch.setattr(toolkit.tempfile, "tempdir", str(foreign))
    monkeypatch.setattr(toolkit, "_native", lambda path: str(path).encode("cp1252"))
    for name in ("PUBLIC", "PROGRAMDATA"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(pipeopt.PipeoptError, match=r"用户.*Set TMP"):
        pipeopt.evaluate(TWO_LOOP)
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    assert pipeopt.evaluate(TWO_LOOP)["feasible"]
