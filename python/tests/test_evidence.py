"""Certificates and reports."""

import pytest

import fluidcert

FORMULA = "P>0.5 [ F<=1 B ]"


def test_a_certificate_is_confirmed_here_and_by_the_command(decay, python, tmp_path):
    certificate = decay.set(k=2).certify(FORMULA, start="A")
    certificate.save(tmp_path / "proof.json")
    verification = fluidcert.verify(tmp_path / "proof.json")
    assert verification and verification.confirmed == verification.claims > 0
    assert fluidcert.Certificate.load(tmp_path / "proof.json").results.value == certificate.results.value
    assert python("-m", "fluidcert", "verify", "proof.json").returncode == 0


def test_a_forged_certificate_is_refuted(decay):
    text = decay.certify(FORMULA, start="A").to_json()
    verification = fluidcert.Certificate.loads(text.replace('"verdict": "true"', '"verdict": "false"')).verify()
    assert not verification and verification.status == "fails"


def test_a_certificate_of_format_1_opens(root):
    assert len(fluidcert.Certificate.load(root / "proofs-tests/data/format-1.json").results) > 0


def test_a_report_is_saved_whole_and_framed_in_a_notebook(decay, tmp_path):
    report = decay.report(FORMULA, start="A", size=[5, 10], runs=20)
    assert "0.6321205588" in report.html and "--size 10" in report.html and report.certificate.verify()
    assert report._repr_html_().count("<") == 2
    (tmp_path / "report.html").write_text("old")
    report.save(tmp_path / "report.html")
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == [report.html]
    with pytest.raises(FileNotFoundError, match="missing/report.html"):
        report.save(tmp_path / "missing/report.html")
