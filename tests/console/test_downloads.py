"""What the console makes in a worker."""

import io

import docx
import pytest

from bandwarden.exports.signing import SigningKey
from bandwarden.files import opener_of_files
from bandwarden_acquisition.plans import measure_plan
from bandwarden_workflows import verify_bundle
from tests.archive.samples import put
from tests.shared.documents.samples import judged, plan_files, text_of
from tests.support.processes import run_cli
from tests.workflows.test_bundle import originals_of


@pytest.fixture
def verdict(database):
    files = originals_of(plan_files())
    (measured_id,) = put(database, measure_plan(files[0], opener_of_files(files)))
    return f"/api/v1/records/{put(database, judged(plan_files()).model_copy(update={'input_id': measured_id}))[0]}"


async def test_a_document_over_the_limit_says_why_and_the_archive_goes_on(console, verdict):
    client = await console(document_memory_mb=50)
    refused = await client.get(f"{verdict}/report")
    assert (refused.status_code, "more than 50 MB of memory" in refused.text) == (503, True)
    assert (await client.get(verdict)).status_code == 200


async def test_a_report_downloads_and_a_new_key_signs_with_no_restart(console, verdict, tmp_path):
    client = await console(lab_name="Our lab")
    assert "Our lab" in text_of((await client.get(f"{verdict}/report")).content)
    key = SigningKey.make(tmp_path / "signing.key")
    (tmp_path / "key.pub").write_bytes(key.public_pem())
    (tmp_path / "head.json").write_bytes((await client.get("/api/v1/head")).content)
    bundle = await client.get(f"{verdict}/bundle")
    (tmp_path / "b.zip").write_bytes(bundle.content)
    given = {"key": tmp_path / "key.pub", "head": tmp_path / "head.json"}
    found = verify_bundle(tmp_path / "b.zip", bundle.headers["Bandwarden-Fingerprint"], **given)
    assert (found.status, found.signature) == ("verified", "valid")


async def test_a_verdicts_page_and_the_archive_give_its_report_as_a_word_file(console, verdict, tmp_path):
    client, record_id = await console(), verdict.rpartition("/")[2]
    assert "report?format=docx" in (await client.get(f"/records/{record_id}")).text
    word = await client.get(f"{verdict}/report?format=docx&language=ru")
    assert word.headers["content-disposition"].endswith("-ru.docx")
    assert run_cli("archive", "report", record_id, "--data", tmp_path, "--out", tmp_path / "r.docx").returncode == 0
    for file, heading in ((io.BytesIO(word.content), "Подписи"), (str(tmp_path / "r.docx"), "Signatures")):
        assert any(heading in paragraph.text for paragraph in docx.Document(file).paragraphs)
