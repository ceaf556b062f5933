// The figures of Sarhan and Das, "Caching and Scheduling in NAD-Based Multimedia Servers". The
// numbers in their claims are those that the paper's text states.
#pragma once

#include "lab/reproduce/paper.hpp"

namespace nadcast::reproduce::sarhan_das {

Paper paper();

// Section 5.4.1, in size_figures.cpp.
Figure viewers_by_size(const Bench& bench);
Figure cache_size(const Bench& bench);
Figure number_of_disks(const Bench& bench);
Figure sources_of_gain(const Bench& bench);
Figure interarrival_time(const Bench& bench);
Figure wait_by_size(const Bench& bench);

// Sections 5.4.2 and 5.4.3, in tuning_figures.cpp.
Figure tunable_ratios(const Bench& bench);
Figure viewers_by_criterion(const Bench& bench);
Figure wait_by_criterion(const Bench& bench);

// Section 5.4.4, in workload_figures.cpp.
Figure disk_speed(const Bench& bench);
Figure maximum_wait(const Bench& bench);
Figure number_of_videos(const Bench& bench);
Figure skew(const Bench& bench);

// Section 6, in limit_figures.cpp.
Figure model_against_simulation(const Bench& bench);
Figure real_against_ideal(const Bench& bench);

Figure beyond_the_paper(const Bench& bench);

}  // namespace nadcast::reproduce::sarhan_das
