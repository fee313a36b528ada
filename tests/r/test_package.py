"""The R package: its own tests, R's checks, its style, and the R Markdown report."""

import shutil


def test_testthat_suite_under_rpy2(runner):
    code = """
    testthat::test_dir(commandArgs(TRUE), package = "privinfer", load_package = "installed",
                       reporter = "check")
    stopifnot(!isNamespaceLoaded("reticulate"))
    """
    tests = shutil.copytree(runner.root / "r-bridge/tests/testthat", runner.folder / "testthat")
    assert "[ FAIL 0 |" in runner.r("rpy2", code, tests).stdout


def test_r_cmd_check_which_runs_the_suite_under_reticulate(runner):
    runner.run("R", "CMD", "build", runner.root / "r-bridge")
    (tarball,) = runner.folder.glob("privinfer_*.tar.gz")
    # An empty local repository keeps the check off the network.
    (runner.folder / "src/contrib").mkdir(parents=True)
    (runner.folder / "src/contrib/PACKAGES").touch()
    profile = runner.folder / "profile.R"
    profile.write_text(f'options(repos = c(CRAN = "{runner.folder.as_uri()}"))\n')
    report = runner.run("R", "CMD", "check", "--no-manual", tarball, R_PROFILE_USER=str(profile))
    assert "Status: OK" in report.stdout, report.stdout
    assert "[ FAIL 0 |" in (runner.folder / "privinfer.Rcheck/tests/testthat.Rout").read_text()
    assert (
        "Estimate Std. Error" in (runner.folder / "privinfer.Rcheck/privinfer-Ex.Rout").read_text()
    )


def test_lintr(runner):
    code = """
    setwd(commandArgs(TRUE))
    options(lintr.linter_file = normalizePath(".lintr"))
    found <- c(lintr::lint_package("r-bridge"), lintr::lint("vignettes/report.Rmd"))
    for (lint in found) print(lint)
    quit(status = min(length(found), 1))
    """
    runner.r("reticulate", code, runner.root)


def test_versions_agree(runner):
    import privinfer

    found = runner.run("Rscript", "-e", 'cat(format(packageVersion("privinfer")))')
    assert found.stdout == privinfer.__version__


def test_report_is_rebuilt_for_free_on_the_other_transport(runner):
    shutil.copy(runner.root / "vignettes/report.Rmd", runner.folder)
    code = 'rmarkdown::render("report.Rmd", output_file = "report-r.md", quiet = TRUE)'
    pages = []
    for host in ("reticulate", "rpy2"):  # the first run spends the whole budget
        runner.r(host, code)
        pages.append((runner.folder / "report-r.md").read_text(encoding="utf-8"))
    assert pages[0] == pages[1]
    assert "| Years of education " in pages[0]
    assert (runner.folder / "report-r-coefficients-1.png").stat().st_size > 5000
