"""Installing from R. The first test downloads the Python dependencies."""

import subprocess
import sys

import pytest

FIT = """
library(privinfer)
rows <- data.frame(x = seq(0, 1, length.out = 20000))
rows$y <- 2 * rows$x + cos(seq_along(rows$x))
fit <- dp_lm(y ~ x, rows, epsilon = 5, bounds = list(x = c(0, 1), y = c(-1, 3)), seed = 1)
stopifnot(abs(coef(fit)[["x"]] - 2) < 0.2)
cat(reticulate::import("privinfer")$`__file__`)
"""
# Stands in for reticulate 1.41's function, or with NULL for its absence before that.
PY_REQUIRE = 'assignInNamespace("py_require", function() {}, asNamespace("privinfer"))\n'
SHA = "0123456789abcdef0123456789abcdef01234567"


def r(user, code, **options):
    return user.r("reticulate", code, **options).stdout


def refusal(user, call, kind):
    code = f"tryCatch({call}, privinfer_{kind}_error = function(e) cat(conditionMessage(e)))"
    return r(user, "library(privinfer)\n" + PY_REQUIRE.format("NULL") + code)


@pytest.fixture(scope="module")
def user(from_git):
    return from_git()


def test_after_dp_install_a_new_process_fits_with_no_variable_set(from_git, repository):
    user = from_git()
    assert "Run dp_install()" in refusal(user, "dp_budget(1)", "setup")
    r(user, "privinfer::dp_install()")
    module = r(user, FIT)
    assert module.startswith(user.env["XDG_DATA_HOME"])

    # A source that fails leaves the installation whole.
    missing = (user.folder / "missing").as_uri()
    assert "installation failed" in refusal(user, f'dp_install("{missing}")', "setup")
    assert r(user, FIT) == module

    # The user's own choice of Python comes first.
    which = "stopifnot(privinfer::dp_available()); cat(reticulate::py_config()$python)"
    assert r(user, which, RETICULATE_PYTHON=sys.executable) == sys.executable
    assert r(user, f'reticulate::use_python("{sys.executable}")\n{which}') == sys.executable

    # Another build of the R side never runs on the old Python side, whatever its version number.
    clone = user.folder / "a clone #2"
    user.run("git", "clone", repository, clone)
    with open(clone / "privinfer/__init__.py", "a") as file:
        file.write('NEWS = "updated"\n')
    user.run("R", "CMD", "INSTALL", clone / "r-bridge")
    assert "Run dp_install()" in refusal(user, "dp_budget(1)", "setup")
    news = 'cat(reticulate::import("privinfer")$NEWS)'
    assert r(user, f"privinfer::dp_install()\n{FIT}{news}") == module + "updated"


def test_py_require_is_asked_for_the_commit_that_r_installed(user, repository):
    commit = subprocess.check_output(["git", "-C", repository, "rev-parse", "HEAD"], text=True)
    record = "function(packages, python_version) writeLines(c(packages, python_version))"
    asked = r(user, PY_REQUIRE.format(record) + "invisible(privinfer:::choose_python())")
    assert asked.splitlines() == [
        f"privinfer @ git+{repository.as_uri()}@{commit.strip()}",
        ">=3.11",
    ]


@pytest.mark.parametrize(
    ("fields", "url"),
    [
        ('RemoteUrl = "https://a.invalid/b.git"', "https://a.invalid/b.git"),
        ('RemoteUrl = "git@a.invalid:b/c.git"', "ssh://git@a.invalid/b/c.git"),
        ('RemoteUrl = "/a b/c@d"', "file:///a%20b/c%40d"),
        (
            'RemoteHost = "api.a.invalid", RemoteUsername = "b", RemoteRepo = "c"',
            "https://a.invalid/b/c",
        ),
        (
            'RemoteHost = "https://a.invalid/api/v3", RemoteUsername = "b", RemoteRepo = "c"',
            "https://a.invalid/b/c",
        ),
    ],
)
def test_the_origin_is_read_from_what_installers_record(user, fields, url):
    code = f'cat(privinfer:::origin(list({fields}, RemoteSha = "{SHA}"), NULL))'
    assert r(user, code) == f"git+{url}@{SHA}"


def test_a_local_install_leads_back_to_its_clone(user, repository):
    fields = f'list(RemoteType = "local", RemoteUrl = "{repository}/r-bridge")'
    assert r(user, f"cat(privinfer:::origin({fields}, NULL))") == repository.as_uri()


def test_a_package_of_unknown_origin_never_installs_by_name(new_user, repository):
    user = new_user()
    user.run("R", "CMD", "build", "--no-build-vignettes", repository / "r-bridge")
    user.run("R", "CMD", "INSTALL", *user.folder.glob("*.tar.gz"))
    assert "dp_install(source = " in refusal(user, "dp_install()", "setup")
    r(user, PY_REQUIRE.format("stop") + "privinfer:::choose_python()")


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ('"privinfer"', "argument", "not on PyPI"),
        ('"."', "argument", "holds pyproject.toml"),
        ("NA", "argument", "git URL"),
        ("python = 3.11", "argument", "path of a Python"),
        ('python = "./no-such-python"', "setup", "needs Python 3.11 or later"),
    ],
)
def test_a_bad_argument_installs_nothing(user, arguments, kind, message):
    assert message in refusal(user, f"dp_install({arguments})", kind)
    assert not (user.folder / "my data").exists()
