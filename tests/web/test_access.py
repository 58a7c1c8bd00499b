"""Who gets in, and what each role may ask."""

import re
import time
from datetime import UTC, datetime, timedelta

import jsonschema
import pytest

import qckit
from qckit import Refusal
from qckit.api.connection import call
from qckit.model.people import Credentials
from qckit.services import access, signers
from tests.audit.actions import add_signer, change_passphrase, revoke_signer
from tests.audit.lab import ADMIN, APPROVER, AUTHOR, REVIEWER
from tests.web.sites import INSPECTOR, application, bearer, csrf_token, events, log_in, token_of

OPEN = {
    "static",
    "help.page",
    "help.search",
    "api.health",
    "api.openapi",
    "log_in.page",
    "log_in.submit",
    "provider.begin",
    "provider.end",
    "log_in.state",
    "administration.first",
    "administration.enrol_first",
}
# Who must be refused by the API. This is written out here, and not read from the server's own table.
LABORATORY = {"uploads", "reason", "sign", "certificate", "product-review"}
LABORATORY |= {"compare", "import-terms", "propose", "withdraw-draft"}
ADMINISTRATION = {"enrol", "roles", "new-key"}
APPROVAL = {"disposition", "approve", "approve-draft"}
QUALITY = {"resolve", "review-trail"}
REFUSED = {
    "author": ADMINISTRATION | APPROVAL | QUALITY,
    "reviewer": ADMINISTRATION | APPROVAL,
    "approver": ADMINISTRATION,
    "administrator": LABORATORY | APPROVAL | QUALITY,
    "inspector": LABORATORY | ADMINISTRATION | APPROVAL | QUALITY | {"qualify", "impact", "revoke"},
}
ONLY_AUTHOR = ("only-author", "an author's passphrase")
BY_ROLE = dict(zip(REFUSED, (ONLY_AUTHOR, REVIEWER, APPROVER, ADMIN, INSPECTOR), strict=True))
UNLIMITED = {"refusals_per_minute": 10_000, "log_ins_per_minute": 10_000}


def routes(app):
    for rule in app.url_map.iter_rules():
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"}) if rule.endpoint not in OPEN else ():
            yield method, re.sub(r"<.*?>", "1", rule.rule), app.view_functions[rule.endpoint]


def in_days(monkeypatch, module, days):
    later = (datetime.now(UTC) + timedelta(days=days)).isoformat(timespec="microseconds")
    monkeypatch.setattr(f"qckit.{module}.utc_now", lambda: later)


def test_no_route_answers_without_a_log_in(people):
    app = application(people.store, limits=UNLIMITED)
    browser = app.test_client()
    log_in(browser, ADMIN)
    for method, path, _ in routes(app):
        answer = app.test_client().open(path, method=method)
        if path.startswith("/api/"):
            assert answer.status_code == browser.open(path, method=method).status_code == 401, path
        else:
            assert answer.status_code == 303 and answer.location.startswith("/log-in"), path


@pytest.mark.parametrize("role", REFUSED)
def test_every_route_checks_the_role(people, role):
    add_signer(ONLY_AUTHOR[0], "Another Author", ["author"], ONLY_AUTHOR[1], administrator=ADMIN)
    app = application(people.store, limits=UNLIMITED)
    headers = bearer(BY_ROLE[role])
    client = app.test_client()
    log_in(client, BY_ROLE[role])
    refused = set()
    for method, path, view in routes(app):
        # The body is no request and no form, so whatever lets the person in does nothing.
        status = client.open(path, method=method, headers=headers, data="?").status_code
        assert status < 500 and (status == 403) == (role not in view.access.roles), path
        if status == 403 and path.startswith("/api/"):
            refused.add(path.removeprefix("/api/"))
    assert refused & REFUSED["inspector"] == REFUSED[role]
    on_file = {event.details["attempted"] for event in events("refused-access") if event.user == BY_ROLE[role][0]}
    assert on_file >= {f"POST /api/{name}" for name in REFUSED[role]}


def test_a_route_that_names_no_role_answers_nobody(people):
    app = application(people.store)
    app.add_url_rule("/forgotten", "forgotten", lambda: "secret")
    client = app.test_client()
    log_in(client, ADMIN)
    assert client.get("/forgotten").status_code == 403


def test_the_description_has_every_route_and_fits_the_answers(people):
    people.run("1.0")
    app = application(people.store)
    client = app.test_client()
    described = client.get("/api/openapi.json").json
    served = {re.sub(r"<(.*?)>", r"{\1}", rule.rule) for rule in app.url_map.iter_rules() if rule.rule[:5] == "/api/"}
    assert set(described["paths"]) - {"/healthz"} == served - {"/api/openapi.json"}
    headers = bearer(AUTHOR)
    for path in ("/api/status", "/api/log", "/api/signers", "/api/verify", "/api/tokens"):
        schema = described["paths"][path]["post"]["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema.validate(client.post(path, headers=headers).json, schema | {"components": described["components"]})


def test_log_in_and_out_are_events_and_an_old_cookie_is_worthless(people):
    app = application(people.store)
    client = app.test_client()
    csrf_token(client)
    before = client.get_cookie("qckit").value
    assert log_in(client, AUTHOR, next="//elsewhere.example").location == "/"
    cookie = client.get_cookie("qckit")
    page = client.get("/account")
    assert cookie.value != before and cookie.http_only and "Example Author" in page.text
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert client.post("/log-out").status_code == 400, "a form without its token"
    client.post("/log-out", data={"csrf_token": csrf_token(client, "/account")})
    for old in (before, cookie.value):
        client.set_cookie("qckit", old)
        assert client.get("/account").status_code == 303
    assert [event.user for event in events("log-in") + events("log-out")] == ["author", "author"]
    assert client.get("/healthz", headers={"Host": "elsewhere.example"}).status_code == 400


def test_an_idle_person_is_logged_out_and_a_busy_one_is_not(people, monkeypatch):
    client = application(people.store, log_in={"idle_minutes": 10}).test_client()
    log_in(client, AUTHOR)
    start = time.time()
    for minutes, status in ((9, 200), (18, 200), (29, 303)):
        monkeypatch.setattr("time.time", lambda minutes=minutes: start + 60 * minutes)
        assert client.get("/account").status_code == status
    assert "10 minutes" in events("log-out")[0].details["cause"] and "10 minutes" in client.get("/log-in").text


def test_wrong_log_ins_lock_out_and_tell_nothing(people):
    client = application(people.store).test_client()
    unknown = log_in(client, ("a passphrase by mistake", "x"))
    for _ in range(4):
        wrong = log_in(client, ("author", "wrong"))
    alerts = [re.findall(r'role="alert".*?>(.*?)</div>', answer.text, re.DOTALL) for answer in (unknown, wrong)]
    assert alerts[0] == alerts[1] != [] and "by mistake" not in str(qckit.audit_log())
    assert log_in(client, AUTHOR).status_code == 303, "and that starts the count again"
    for _ in range(4):
        log_in(client, ("author", "wrong"))
    assert log_in(client, AUTHOR).status_code == 303
    for _ in range(5):
        log_in(client, ("author", "wrong"))
    assert "locked out" in log_in(client, AUTHOR).text and len(events("failed-signing")) == 15


def test_an_expired_passphrase_signs_nothing_and_is_renewed_at_log_in(people, monkeypatch):
    record = people.run("1.0").record["id"]
    client = application(people.store, log_in={"passphrase_days": 30}).test_client()
    headers = bearer(AUTHOR)
    with monkeypatch.context() as later:
        in_days(later, "audit.signing", 31)
        signature = {"record": record, "meaning": "authored", "by": {"id": AUTHOR[0], "passphrase": AUTHOR[1]}}
        assert (
            client.post("/api/sign", headers=headers, json=signature).json["problems"][0]["code"]
            == "passphrase-expired"
        )
        assert "New passphrase" in log_in(client, AUTHOR).text
        in_days(later, "storage.store", 31)
        new = "another long passphrase"
        assert log_in(client, AUTHOR, new_passphrase=new, new_passphrase_again=new).status_code == 303
    assert events("passphrase")[0].user == "author" and client.get("/account").status_code == 200


@pytest.mark.parametrize("end", ["expiry", "withdrawal", "revocation"])
def test_a_token_is_stored_hashed_and_ends(people, monkeypatch, end):
    client = application(people.store).test_client()
    secret = token_of(AUTHOR, days=2)
    headers = {"Authorization": f"Bearer {secret}"}
    assert client.get("/api/about", headers=headers).json["signer"] == "author"
    assert secret.encode() not in (people.store / "trail.sqlite").read_bytes()
    (token,) = client.post("/api/tokens", headers=headers).json
    assert client.post("/api/withdraw-token", headers=bearer(REVIEWER), json={"token": token["id"]}).status_code == 400
    if end == "expiry":
        in_days(monkeypatch, "services.access", 3)
    elif end == "withdrawal":
        client.post("/api/withdraw-token", headers=bearer(ADMIN), json={"token": token["id"]})
    else:
        revoke_signer("author", "Left", ADMIN)
    assert client.get("/api/about", headers=headers).status_code == 401
    assert "author" in events("refused-access")[-1].details["cause"]


def test_a_log_in_ends_with_its_passphrase_and_follows_the_roles(people):
    client = application(people.store).test_client()
    log_in(client, AUTHOR)
    result = people.run("1.0")
    people.sign(result, "authored", AUTHOR, formats=())
    call(None, signers.change_roles, signers.RolesRequest("author", ("inspector",), "Moved", Credentials(*ADMIN)))
    assert "(inspector)" in client.get("/account").text and people.damage() == "", "old signatures are not judged anew"
    with pytest.raises(Refusal, match="role author"):
        people.sign(people.run("B,a,1.0,%"), "authored", AUTHOR)
    with pytest.raises(Refusal, match="themselves"):
        call(None, signers.change_roles, signers.RolesRequest("admin", ("approver",), "Why not", Credentials(*ADMIN)))
    with pytest.raises(Refusal, match="only reads"):
        add_signer("both", "Both", ["inspector", "author"], "a long passphrase", administrator=ADMIN)
    change_passphrase(*AUTHOR, "another long passphrase")
    assert client.get("/account").status_code == 303


def test_a_forgotten_passphrase_takes_an_administrator_and_a_witness(people):
    first = people.run("1.0")
    people.sign(first, "authored", AUTHOR, formats=())
    client = application(people.store).test_client()
    headers = bearer(AUTHOR)
    for _ in range(6):
        log_in(client, ("author", "forgotten"))
    new = ("author", "a passphrase to remember")

    def replace(witness, administrator):
        typed = [Credentials(*one) for one in (new, witness, administrator)]
        call(None, signers.replace_key, signers.NewKeyRequest(typed[0], "Forgotten", typed[1], typed[2]))

    for witness, administrator in (
        (ADMIN, ADMIN),
        (REVIEWER, APPROVER),
        (INSPECTOR, ADMIN),
        (("reviewer", "x"), ADMIN),
    ):
        with pytest.raises(Refusal, match="not signed"):
            replace(witness, administrator)
    replace(REVIEWER, ADMIN)
    assert log_in(client, AUTHOR).status_code == 403 and client.get("/api/about", headers=headers).status_code == 401
    people.sign(people.run("B,a,1.0,%"), "authored", new, formats=())
    assert people.damage() == ""
    people.rewrite(lambda trail: [event for event in trail if event.kind != "witness"])
    assert "new-key" in people.damage()


def test_size_and_rate_are_refused_at_once(people):
    limits = {"requests_per_minute": 3, "log_ins_per_minute": 2, "refusals_per_minute": 2, "upload_megabytes": 1}
    client = application(people.store, limits=limits).test_client()
    headers = bearer(AUTHOR)
    large = client.post(
        "/api/uploads", headers=headers, data=bytes(2**21), content_type="multipart/form-data; boundary=b"
    )
    assert large.status_code == 413 and "1 MB" in large.text
    assert [client.post("/api/head", headers=headers).status_code for _ in range(3)] == [200, 200, 429]
    assert [client.post("/api/head").status_code for _ in range(3)] == [401, 401, 429]
    assert [log_in(client, ("author", "wrong")).status_code for _ in range(3)] == [403, 403, 429]
    assert len(events("refused-access")) == 2
    with pytest.raises(Refusal, match="1 to 90 days"):
        call(None, access.issue_token, access.TokenRequest(Credentials(*AUTHOR), 91))
