library(testthat)
library(privinfer)

if (dp_available() || nzchar(Sys.getenv("PRIVINFER_REQUIRE_R"))) {
  test_check("privinfer")
}
