// Reads a cluster's counters, which begin again with each process, as what was gained in between.
#pragma once

#include "lab/cluster_client.hpp"

namespace nadcast {

struct Traffic {
  double messages = 0;
  double bytes = 0;

  Traffic& operator+=(const Traffic& more) {
    messages += more.messages;
    bytes += more.bytes;
    return *this;
  }
};

struct Counts {
  // The plain numbers of /api/overhead, and the sums of its actors' "video_bytes" and of the
  // counters of /api/status's disks.
  std::map<std::string, double> totals;

  // Control messages: not the headers of video, nor what the lab's own reading causes.
  std::map<std::string, Traffic> by_type;
  std::map<std::string, Traffic> by_role;
  Traffic of_manager;  // What the active file managers have sent and received.

  std::map<std::string, double> cpu_s_by_role;
  std::map<std::string, double> busy_s_by_disk;
  std::map<uint64_t, double> admissions_by_latency_us;
  std::map<int32_t, double> stripes_by_lateness_ms;

  double operator[](const std::string& total) const;
  Traffic control() const;
  Counts& operator+=(const Counts& more);
};

class Meter {
 public:
  // Returns the gain since the last successful reading, or nothing if the cluster did not answer.
  std::optional<Counts> read(ClusterClient& cluster);

  // Like read(), but from the bodies of the two replies.
  Counts take(std::string_view overhead_json, std::string_view status_json);

 private:
  // One process's counters, as last read.
  struct Source {
    uint64_t incarnation = 0;
    std::map<std::string, double> last;

    // `incarnation` names the process, as far as that is known. `progress` grows for as long as it
    // lives.
    void note_any_restart(uint64_t new_incarnation, double progress);
    double gain(const std::string& key, double value);
  };

  std::map<std::string, Source> sources_;
};

}  // namespace nadcast
