// Reproduces a paper: runs the points that its figures need, and writes the CSV files and report.
#pragma once

#include "lab/reproduce/paper.hpp"

namespace nadcast::reproduce {

constexpr std::string_view kReportFile = "report.html";

// The paper of that name, with only the given figures, or with all if none is given. Throws
// std::invalid_argument, with the choices, for a name or a figure that there is not.
Paper find_paper(const std::string& name, const std::vector<std::string>& figures = {});

// Each point once, however many figures show it.
std::vector<Point> points_of(const Paper& paper, const Sampling& sampling);

Report reproduce(const Paper& paper, const Sampling& sampling, const Workers& workers,
                 const std::filesystem::path& folder);

}  // namespace nadcast::reproduce
