#include "lab/scenario/request_log.hpp"

#include <doctest/doctest.h>

#include "lab/scenario/csv.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("a trace is the same however a spreadsheet saved it") {
  for (const std::string_view text : {
           "time,title\n0,b\n1.5,\"a, \"\"x\"\"\"\n90,b\n",
           "time,title\r\n0,b\r\n1.5,\"a, \"\"x\"\"\"\r\n90,b",
           "time,title\r90,b\r0,b\r1.5,\"a, \"\"x\"\"\"\r",
           "Time (s); TITLE \n0;b\n1,5;a, \"x\"\n90;b\n;\n",
           "sep=|\ntime|title\n0|b\n1.5|a, \"x\"\n90|b\n",
           "note\ttitle\ttime_s\n\"two\nlines\"\tb\t0\n\n\ta, \"x\"\t1.5\n\tb \t9e1\n",
           "Requests, March\n\ntime,title,,\n0,b,,\n\"1,5\",\"a, \"\"x\"\"\"\ntime,title,,\n90,b\n",
           "time;title\n20:15:00;b\n20:15:01,5;a, \"x\"\n20:16:30;b\n",
           "time;title\n11:59 AM;b\n11:59:01.5 am;a, \"x\"\n12:00:30 PM;b\n",
           ("time;title\n2024-02-29T23:59:00Z;b\n2024-03-01 00:59:01.5+01:00;a, \"x\"\n"
            "2024-03-01 00:00:30;b\n"),
           "time;title\n31.12.2024 23:59;b\n31.12.2024 23:59:01,5;a, \"x\"\n01.01.2025 0:00:30;b\n",
           "time;title\n1/31/24 23:59;b\n1/31/24 23:59:01.5;a, \"x\"\n2/1/24 0:00:30;b\n",
           "timestamp;video\n1700000000;b\n1700000001.5;a, \"x\"\n1700000090;b\n",
       }) {
    CAPTURE(text);
    const Result<RequestLog> trace = parse_request_log(text);
    REQUIRE_MESSAGE(trace, trace.error().reason);
    CHECK(trace->titles == std::vector<std::string>{"b", "a, \"x\""});
    CHECK(trace->arrivals == std::vector<Arrival>{{0s, 0}, {1500ms, 1}, {90s, 0}});
  }
}

TEST_CASE("watch_s says when a viewer leaves, and may be empty") {
  const Result<RequestLog> trace = parse_request_log("time,title,watch_s\n3,a,12.5\n4,a,\n5,a\n");
  REQUIRE(trace);
  CHECK(trace->arrivals == std::vector<Arrival>{{3s, 0, 12'500ms}, {4s, 0}, {5s, 0}});
}

TEST_CASE("what a trace gets wrong, or leaves open, is named with its line") {
  const std::initializer_list<std::pair<std::string_view, std::string_view>> cases{
      {"", "no line is a header"},
      {"0,a\n1,b\n", "no line is a header"},
      {"time,title\n", "line 1: no request"},
      {"time,title,Time\n1,a,2\n", "line 1: two columns"},
      {"time,title\n\n1,a\nsoon,b\n", "line 4: \"soon\" is not a time"},
      {"time,title\n1,\"a\nb\"\n-1,b\n", "line 4: \"-1\""},
      {"time,title\nnan,a\n", "line 2: \"nan\""},
      {"time,title\n1,\n", "line 2: the title is empty"},
      {"time,title\n,a\n", "line 2: the time is empty"},
      {"time,title\n1,5,a\n", "line 2: it has 3 cells"},
      {"time,title\n1,\"a\n2,b\n", "line 2: a quote is never closed"},
      {"time,title\n\"1,234\",a\n", "line 2: \"1,234\" could hold"},
      {"time;title\n0,5;a\n1.234;a\n", "line 3: \"1.234\" could hold"},
      {"time,title\n0:10,a\n75,a\n", "line 3: \"75\" is not a clock time"},
      {"time,title\n1/2/2024 9:00,a\n2/2/2024 9:00,a\n", "line 3: \"2/2/2024 9:00\" could begin"},
      {"time,title\n2023-02-29 9:00,a\n", "no valid date"},
      {"time,title\n45352.84375,a\n45352.9,a\n", "line 2: \"45352.84375\" looks like"},
      {"time,title,watch_s\n1,a,12:30\n", "line 2: give the time watched"},
  };
  for (const auto& bad : cases) {
    CAPTURE(bad.first);
    const Result<RequestLog> trace = parse_request_log(bad.first);
    REQUIRE(!trace);
    CHECK_MESSAGE(contains(trace.error().reason, bad.second), trace.error().reason);
  }
}

TEST_CASE("text in a CSV file stays text") {
  CHECK(csv_text("a,\"b\"") == R"("a,""b""")");
  for (const std::string formula : {"=1+1", "+1", "-1", "@SUM(A1)"})
    CHECK(csv_text(formula) == "\"'" + formula + '"');
}

}  // namespace
}  // namespace nadcast::test
