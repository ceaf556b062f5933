// What each subcommand does. One that fails throws, with one line that names the cause.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "messages/message.hpp"
#include "striping/layout_wish.hpp"

namespace nadcast {

inline constexpr int kFailure = 1;
inline constexpr int kWrongCall = 2;

// The user's mistake rather than a failure.
struct WrongCall : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class T>
T or_wrong_call(Result<T> result) {
  if (!result) throw WrongCall(result.error().reason);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

inline void require_within(const char* option, double value, double least, double most) {
  if (value >= least && value <= most) return;
  throw WrongCall(fmt::format("{} must be from {} to {}, not {}", option, least, most, value));
}

struct ProxyOptions {
  std::string tls_cert;
  std::string tls_key;
  std::string folder = "/var/lib/nginx";
  bool is_site = false;
};

struct ClusterOptions {
  std::string config_file;
  std::string data;
  std::vector<std::string> settings;
  std::optional<uint16_t> port;
  std::string listen;
};

struct JoinOptions {
  std::string gateway;
  std::string role;
  std::string cluster;
  std::string domain;
  std::string address;
  std::string advertise;
  std::vector<std::string> disks;
};

struct PutOptions {
  std::vector<std::string> paths;
  std::optional<std::string> name;
  bool copy = false;
  bool transcode = false;
  uint32_t programme = 0;
  bool replaces = false;
  bool cancels = false;
  LayoutWish wish;  // Without its tree, which is given by name.
  std::optional<std::string> tree;
  std::vector<std::string> subtitles;  // In place of those beside the file.
  std::optional<std::string> ladder;   // Its heights. Empty for the usual ones.
};

struct BackupOptions {
  std::string folder;
  std::vector<std::string> names;  // All, if it is empty.
  bool verifies = false;           // Export reads what the backup has; import does nothing else.
  bool prunes = false;
  bool takes_removed = false;
};

struct RecordOptions {
  std::string name;
  std::string source;
  double keep_s = 0;
  std::optional<double> for_s;
  double patience_s = 10;
  bool resumes = false;
};

struct ProfileOptions {
  std::string path;
  std::optional<std::string> out;
  uint32_t samples = 256;
};

struct FaultOptions {
  std::string kind;
  std::vector<std::string> targets;
  std::vector<std::string> peers;
  std::vector<std::string> messages;
  std::string after;
  bool one_way = false;
  std::string compose_project;
  std::map<std::string, std::optional<double>> numbers;  // By their keys in JSON.
};

struct TraceOptions {
  std::string file;  // Empty if no trace is wanted.
  std::vector<std::string> types;
  std::vector<std::string> nodes;
  std::string viewer;
  std::optional<double> from_s;
  std::optional<double> until_s;
  uint32_t most_mb = 128;
};

struct ExplainOptions {
  std::string path;
  std::optional<std::string> viewer;
  std::optional<std::string> transaction;
  std::optional<std::string> kind;  // The first story of it.
  std::optional<size_t> run;
  std::optional<uint64_t> seed;
};

struct LabOptions {
  std::string scenario;
  std::vector<std::string> settings;
  uint32_t seed = 1;
  std::optional<std::string> seeds;
  std::optional<uint32_t> jobs;
  TraceOptions trace;
  std::optional<std::string> junit;
  std::optional<std::string> story;  // The kind to tell, in place of the figures.
  bool simulated = false;
  bool in_containers = false;
  std::string image = "nadcast";
  bool json = false;
  std::optional<std::string> out;
};

struct ReproduceOptions {
  std::string paper;
  std::vector<std::string> figures;
  uint64_t seed = 1;
  std::optional<double> hours;
  std::optional<double> warmup_hours;
  std::optional<int> jobs;
  std::optional<std::string> out;
};

struct PlanOptions {
  uint32_t viewers = 0;
  uint32_t titles = 0;
  double minutes = 90;
  double mbit_per_s = 3;
  double start_up_s = 15;
  double theta = 0;
  uint32_t recordings = 0;
  double scan_share = 0;
  std::string profile;
  std::string drive;
  std::optional<double> drive_gb;
  double drive_mb_per_s = 0;
  double drive_access_ms = 10;
  std::vector<std::string> settings;
  std::optional<std::string> out;
  bool json = false;
};

struct LoadOptions {
  std::vector<std::string> titles;
  int64_t viewers = 10;
  double duration_s = 30;
  double buffer_s = 10;
  std::optional<double> ramp_s;
  std::optional<double> rate;
  bool direct = false;
  bool json = false;
};

void up(const ClusterOptions& options, bool detach);
void down(const ClusterOptions& options);
void run_node(const std::string& name, ClusterOptions options);
void run_joining_node(const std::string& name, const ClusterOptions& options,
                      const JoinOptions& join);
// With `waits`, it returns once they can be switched off.
void retire(const std::string& gateway, const std::vector<std::string>& names, bool cancels,
            bool waits);
void retire_cluster(const std::string& gateway, const std::string& cluster);
void write_compose_file(const ClusterOptions& options, const std::string& image,
                        const std::optional<std::string>& proxy_image, const std::string& output);
void write_proxy_file(const std::string& gateway, const ClusterOptions& cluster,
                      const ProxyOptions& options, const std::string& output);
void plan_server(const PlanOptions& options);
void profile_device(const ProfileOptions& options);

// Goes on past a file that fails, having reported it. False if any did.
bool put(const std::string& gateway, const PutOptions& options);
// Until the source ends, or a signal. The paths and file options of `how` are ignored.
void record(const std::string& gateway, const RecordOptions& options, const PutOptions& how);
// Prints the title's key, having made one if it had none. Of `options`, only the name and `keep_s`
// count.
void print_stream_key(const std::string& gateway, const RecordOptions& options,
                      const PutOptions& how, bool json);
void revoke_stream_key(const std::string& gateway, const std::string& name);
// Unless `id` is empty, it picks one of the titles that have the name.
void get(const std::string& gateway, const std::string& name, const std::string& id,
         const std::string& output, bool direct);
// Until it is told to stop.
void play(const std::string& gateway, const std::string& name, const std::string& id,
          uint16_t port);
void list_titles(const std::string& gateway, bool json);
// These two give false if any title failed. Of `put`, import heeds the layout and `replaces`.
bool export_backup(const std::string& gateway, const BackupOptions& options);
bool import_backup(const std::string& gateway, const BackupOptions& options, const PutOptions& put);
void rename_title(const std::string& gateway, const std::string& name, const std::string& id,
                  const std::string& new_name);
void remove_title(const std::string& gateway, const std::string& name, const std::string& id);
void inject_fault(const std::string& gateway, const FaultOptions& options);
void print_link(const std::string& gateway, const std::string& name, int64_t seconds, bool mp4);
// With `checks`, it then fails unless health is ok.
void show_status(const std::string& gateway, bool json, bool checks);
void show_events(const std::string& gateway, bool follows, bool json);
void take_trace(const std::string& gateway, const TraceOptions& options, double seconds);
void require_node_is_up(const std::string& gateway, const std::string& node);

// False, having said why, if bytes were wrong, nobody could be served, or an expectation failed.
bool run_lab(const LabOptions& options);
bool load(const std::string& gateway, const LoadOptions& options);

void explain(const ExplainOptions& options);
void list_lab(bool json);
void show_scenario(const std::string& name);
void reproduce_paper(const ReproduceOptions& options);

}  // namespace nadcast
