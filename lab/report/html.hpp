// The pages of --out, which need no network and no other file.
#pragma once

#include "config/json_input.hpp"
#include "lab/run/runner.hpp"

namespace nadcast {

// `faults` is from fault_figures().
std::string timeline_html(const Json& faults, const Observations& seen);
std::string fault_page(std::string_view title, const Json& faults, const Observations& seen);

// One run's part of report.html: its timeline, overhead, latencies and stories.
std::string run_html(const Json& figures, const Observations& seen, const Trace& stories);

// A variant or a point of a sweep, over all its seeds.
struct ComparedPoint {
  std::string label;
  Json distinction;
  Json summary;      // As from summarize().
  std::string html;  // Of its first seed.
};

// `result` is what --json prints.
std::string report_page(const Json& result, const std::vector<std::string>& compared,
                        const std::vector<ComparedPoint>& points,
                        const std::vector<std::string>& failures);

}  // namespace nadcast
