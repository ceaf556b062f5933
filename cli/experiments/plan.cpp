// nadcast plan.

#include <cmath>

#include "actors/live/posix.hpp"
#include "cli/commands.hpp"
#include "cli/experiments/lab_summary.hpp"
#include "cli/terminal.hpp"
#include "config/config_file.hpp"
#include "config/text_file.hpp"
#include "lab/planner.hpp"
#include "striping/drives/drive_model.hpp"
#include "striping/drives/profiler.hpp"

namespace nadcast {
namespace {

Needs needs_of(const PlanOptions& options) {
  if (std::isnan(options.minutes + options.mbit_per_s + options.theta + options.start_up_s +
                 options.scan_share + options.drive_gb.value_or(0) + options.drive_mb_per_s +
                 options.drive_access_ms))
    throw WrongCall("nan is not a number");
  Needs needs{.titles = options.titles,
              .title_length = from_seconds(60 * options.minutes),
              .bit_rate = 1e6 * options.mbit_per_s,
              .theta = options.theta,
              .viewers = options.viewers,
              .start_up = from_seconds(options.start_up_s),
              .recordings = options.recordings,
              .scan_share = options.scan_share};
  or_wrong_call(apply_assignments(needs.base, options.settings));
  or_wrong_call(check_settings_apply(needs.base));
  if (needs.base.partitions > 1)
    throw WrongCall("a plan has one ring in each cluster, and no partitions");
  if (!options.drive.empty()) needs.base.device = options.drive;
  const DriveModel* model = or_wrong_call(find_drive_model(needs.base.device));
  if (!options.profile.empty() && !model) {
    const Result<Profile> profile = parse_profile(or_throw(read_text_file(options.profile)));
    if (!profile)
      throw std::runtime_error(fmt::format("{}: {}", options.profile, profile.error().reason));
    needs.take_drive(profile->drive);
    if (profile->drive.zones.empty())
      needs.drive_speed = {profile->latency, profile->bytes_per_second};
    if (options.drive_gb) needs.drive_bytes = static_cast<uint64_t>(*options.drive_gb * 1e9);
    if (needs.drive_bytes < 100'000'000)
      throw WrongCall("that profile is of a folder or a small file, so give --drive-gb too");
  } else if (model && !options.drive_gb && options.profile.empty()) {
    needs.take_drive(*model);
  } else if (!model && options.drive_gb && options.drive_mb_per_s > 0) {
    needs.drive_speed = {from_seconds(options.drive_access_ms / 1000),
                         static_cast<uint64_t>(options.drive_mb_per_s * 1e6)};
    needs.drive_bytes = static_cast<uint64_t>(*options.drive_gb * 1e9);
  } else {
    throw WrongCall(
        "describe the drive: by --drive MODEL, by --profile FILE, or else by --drive-gb and "
        "--drive-mb-per-s");
  }
  return needs;
}

}  // namespace

void plan_server(const PlanOptions& options) {
  const Result<Sizing> found = size_server(needs_of(options));
  const Sizing& sizing = or_throw(found);
  if (options.out) write_output(*options.out, to_short_json(sizing.config));
  const uint64_t clusters = sizing.clusters;
  if (options.json) {
    return print_json({{"clusters", clusters},
                       {"disks", clusters * sizing.disks},
                       {"disks_per_cluster", sizing.disks},
                       {"network_nodes_per_cluster", sizing.network_nodes},
                       {"streams", clusters * sizing.streams},
                       {"replicated_titles", sizing.replicated_titles},
                       {"longest_wait_s", seconds(sizing.longest_wait)},
                       {"start_up_s", seconds(sizing.start_up)},
                       {"space_used", sizing.share_of_space},
                       {"cycle_s", sizing.cycle ? Json(seconds(*sizing.cycle)) : Json()},
                       {"buffer_bytes_per_disk", std::llround(sizing.buffer_bytes)}});
  }
  print_table(
      {{"Clusters", fmt::format("{}, of {} disks and {} network nodes", clusters, sizing.disks,
                                sizing.network_nodes)},
       {"Disks", fmt::format("{}, up to {:.0f}% full", clusters * sizing.disks,
                             100 * sizing.share_of_space)},
       {"Streams", fmt::format("{}, without caching or batches", clusters * sizing.streams)},
       {"Replicated titles", fmt::format("{}", sizing.replicated_titles)},
       {"I/O cycle", sizing.cycle ? fmt::format("at least {:.3f} s; a disk buffers {} at round_ms",
                                                seconds(*sizing.cycle),
                                                format_bytes(std::llround(sizing.buffer_bytes)))
                                  : "-"},
       {"Worst start-up", fmt::format("{} s, of which {} s for admission", seconds(sizing.start_up),
                                      seconds(sizing.longest_wait))}});
  if (!options.out) tell("--out FILE writes the configuration");
}

}  // namespace nadcast
