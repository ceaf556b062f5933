// The cluster's HTTP API, as the commands use it. A failure throws, with the cluster's own reason.
#pragma once

#include <map>

#include "cli/client/http_client.hpp"

namespace nadcast {

struct TitleSummary;

struct ApiError : std::runtime_error {
  ApiError(const std::string& reason, bool can_pass) : runtime_error(reason), may_pass(can_pass) {}

  bool may_pass;  // A connection has failed, or the cluster cannot serve for now.
};

class Api {
 public:
  explicit Api(std::string gateway);

  // The gateway's URL for a path.
  std::string url(std::string_view path) const { return gateway_ + std::string(path); }
  std::string title_url(const std::string& name) const;
  std::string file_url(const std::string& name) const;
  std::string watch_url(const std::string& name, std::string_view extension) const;

  // Of that name and, unless it is empty, that id.
  TitleSummary find_title(const std::string& name, const std::string& id) const;

  // A reply of success or a redirect.
  HttpReply call(const HttpCall& call) const;
  // Of titles and files, gathered from its pages.
  HttpReply list_all() const;

  // Where the gateway sends the call.
  std::string follow(const HttpCall& call) const;
  // The same for a GET. The token stands in for a signed link, if the gateway asks for one.
  std::string follow_to_watch(const std::string& url) const;

 private:
  std::string gateway_;
};

// Of a reply that is an error.
std::string reason_in(const HttpReply& reply);

struct TitleSummary {
  std::string name;
  double duration_s = 0;
  uint64_t size_bytes = 0;
  std::string codecs;
  std::string clusters;
  bool is_file = false;
  std::string layout;  // Such as "4+2 on 6".
  bool is_live = false;
  std::string id;
  std::vector<TitleSummary> conflicts;  // Others that have its name.
  std::string backup_id;
  std::map<uint32_t, uint64_t> renditions;  // The size of each, by height.
  std::vector<std::string> subtitles;       // Their languages.
  bool has_thumbnail = false;
};

// The query that picks a title by its id. Empty for none.
std::string id_query(const std::string& id);

struct WatchLink {
  std::string hls;  // For a file, both are its one URL.
  std::string mp4;
  bool required = false;
};

struct EncoderAddresses {
  std::string key;
  std::string rtmp;  // URLs with the key. Empty if there is no such port.
  std::string srt;
};

struct PutReport {
  double progress = 0;
  std::vector<std::string> notes;
  double recorded_s = 0;
  uint64_t received_bytes = 0;
};

struct ClusterStatus {
  struct Node {
    std::string name;
    std::string role;
    std::string state;
    uint64_t pid = 0;
    std::string cluster;
    std::string standing;
    std::string version;
    std::string address;
    std::optional<bool> is_active;  // Of a file manager.
    bool has_other_file = false;
  };
  struct Cluster {
    std::string name;
    std::string health;
    uint64_t titles = 0;
    uint64_t replicas = 0;
    uint64_t streams = 0;
    uint64_t waiting = 0;
    uint64_t map_version = 0;
    std::string coordination;  // Empty if it is not known.
  };
  struct Disk {
    std::string name;
    std::string node;
    std::string state;
    uint64_t used_bytes = 0;
    uint64_t bytes_read = 0;
    uint64_t cache_bytes_served = 0;
    uint64_t titles = 0;
    uint64_t bad_shards = 0;
    bool slow = false;
    bool retired = false;
    bool refuses_writes = false;
    bool is_known = false;  // Its file manager has heard from it, and has answered.
    bool index_damaged = false;
    std::string standing;
    uint64_t free_bytes = 0;
  };
  struct Risk {
    std::string title;
    std::string disks_down;
    std::string disks_damaged;
    std::string problem;
    bool unreadable = false;
  };
  struct Job {
    std::string title;
    std::string kind;
    std::string disk;
    uint64_t stripes_done = 0;
    uint64_t stripes = 0;
  };
  struct Stream {
    std::string title;
    uint64_t viewers = 0;
    std::string source;
    std::string nodes;
    double position_s = 0;
  };

  std::string health;
  std::string problem;
  uint64_t titles = 0;
  uint64_t waiting = 0;
  std::optional<double> scan_resolution;
  std::vector<Node> nodes;
  std::vector<Disk> disks;
  std::vector<Stream> streams;

  uint64_t titles_at_risk = 0;
  uint64_t bad_shards = 0;
  uint64_t titles_to_move = 0;
  std::string move_problem;
  std::vector<Risk> at_risk;
  std::vector<Job> jobs;
  std::vector<Cluster> clusters;
  uint64_t replicas_wanted = 0;
};

TitleSummary parse_title(const std::string& json);
std::vector<TitleSummary> parse_titles(const std::string& json);
WatchLink parse_link(const std::string& json);
EncoderAddresses parse_stream_key(const std::string& json);
PutReport parse_put_report(const std::string& json);
ClusterStatus parse_status(const std::string& json);

}  // namespace nadcast
