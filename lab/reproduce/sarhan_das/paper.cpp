#include "lab/reproduce/sarhan_das/figures.hpp"

namespace nadcast::reproduce::sarhan_das {

Paper paper() {
  return {
      .name = "sarhan-das",
      .title = "Reproducing Sarhan and Das",
      .citation =
          "N. J. Sarhan and C. R. Das, “Caching and Scheduling in NAD-Based Multimedia Servers”.",
      .method =
          {"The comparison is with the numbers and trends that the paper's text states. Its plots "
           "were not at hand, so the values along each axis are our choice.",
           "Unless a figure says otherwise, the server is Table 3's: 120 disks of 10 streams and "
           "30 MB each; 480 videos of 90 minutes at 0.375 MB/s; 0.435 requests a second with θ = "
           "0; a wait of at most 180 s; first come, first served, with VR 0.7, RCR 0.5 and DSR "
           "0.1. Caching off also means RCR 1 and DSR 0. Defection is the share of requests that "
           "leave unserved, and the mean wait counts only those that are served. A batch whose "
           "first disk is full is skipped, which is how we read the paper's Figure 2.",
           "The paper reports a steady state. So each run begins with the viewers that its load "
           "would have brought before, each at a random place in its video. From an empty start, "
           "slots would come free in waves for hundreds of hours.",
           "A viewer stays for 90 minutes. Unless the measured time is many times that, its "
           "batches are not independent, and the intervals of viewers and streams come out too "
           "narrow."},
      .figures = {{"4", viewers_by_size},
                  {"5", cache_size},
                  {"6", number_of_disks},
                  {"7", sources_of_gain},
                  {"8", interarrival_time},
                  {"9", wait_by_size},
                  {"10", tunable_ratios},
                  {"11", viewers_by_criterion},
                  {"12", wait_by_criterion},
                  {"13", disk_speed},
                  {"14", maximum_wait},
                  {"15", number_of_videos},
                  {"16", skew},
                  {"18", model_against_simulation},
                  {"19", real_against_ideal},
                  {"beyond", beyond_the_paper}},
      .sampling = {.warmup_hours = 72}};
}

}  // namespace nadcast::reproduce::sarhan_das
