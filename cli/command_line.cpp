#include "cli/command_line.hpp"

#include <CLI/CLI.hpp>
#include <iostream>

#include "actors/faults/fault.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"

namespace nadcast {
namespace {

constexpr int kFailed = 1;
constexpr int kWrongCall = 2;

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "nadcast " NADCAST_VERSION);
    app_.require_subcommand(0, 1);
    app_.footer(
        "To begin:\n"
        "  nadcast up --detach\n"
        "  nadcast put movie.mp4\n"
        "  ffplay http://127.0.0.1:7700/watch/movie.m3u8\n\n"
        "put, rm, link and fault need the cluster's token: NADCAST_TOKEN, or else the one that up "
        "made.\n"
        "Exit status: 0 done, 1 failed, 2 wrong call.");
    add_gateway_option(app_);
    add_cluster_commands();
    add_title_commands();
    add_fault_command();
    add_lab_commands();
    add_load_command();
  }

  int run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::Success& help) {
      return app_.exit(help);
    } catch (const CLI::ParseError& error) {
      throw WrongCall(std::string(error.what()) + " (see --help)");
    }
    if (!app_.get_subcommands().empty()) return status_;
    std::cerr << app_.help();
    return kWrongCall;
  }

 private:
  CLI::App& add_command(const char* name, const char* summary, const char* details,
                        std::function<void()> action) {
    return *app_.add_subcommand(name, summary)->footer(details)->callback(std::move(action));
  }

  void add_gateway_option(CLI::App& command) {
    command
        .add_option("--gateway", gateway_,
                    "Where the cluster is (default: NADCAST_GATEWAY, or " + gateway_ + ")")
        ->type_name("URL");
  }

  void add_config_options(CLI::App& command, bool required) {
    command
        .add_option("--config", cluster_.config_file,
                    "The cluster's configuration, JSON with comments")
        ->type_name("FILE")
        ->required(required);
    command
        .add_option("--data", cluster_.data,
                    "The folder of disks and logs (default: ~/.local/share/nadcast)")
        ->type_name("DIR");
  }

  void add_cluster_commands() {
    CLI::App& up_command =
        add_command("up", "Start a cluster on this machine, one process per node",
                    "Without --config: a gateway, a file manager, two network nodes, six NADs and "
                    "a storage node\n"
                    "with two disks, coded 4+2, on loopback. Nodes that crash are restarted.\n\n"
                    "Example: nadcast up --detach --set device=atlas3 --set network_cache_mb=0",
                    [this] { up(cluster_, detach_); });
    add_config_options(up_command, false);
    up_command
        .add_option("--port", cluster_.port,
                    "The gateway's port (default: 7700; 0 picks a free one)")
        ->type_name("N");
    up_command.add_option("--set", cluster_.settings, "Override one key of the configuration")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    up_command.add_flag("--detach", detach_,
                        "Return once the cluster is ready, and leave it running");

    add_config_options(
        add_command("down", "Stop the cluster that up started",
                    "What is stored stays in its folder.", [this] { down(cluster_); }),
        false);

    CLI::App& node =
        add_command("node", "Run one node in the foreground",
                    "For containers, systemd and other hosts. The configuration must "
                    "give every node's addresses,\n"
                    "and gateways and network nodes need NADCAST_TOKEN. All need NADCAST_SECRET,\n"
                    "or else the token to derive it from.",
                    [this] { run_node(name_, cluster_); });
    node.add_option("NAME", name_, "The node's name in the configuration")->required();
    add_config_options(node, true);
  }

  void add_title_commands() {
    CLI::App& put_command = add_command(
        "put", "Store videos or audio",
        "What browsers can play is copied bit for bit; the rest becomes H.264 and AAC.\n"
        "When put returns, the title is on stable storage.",
        [this] { status_ = put(gateway_, put_) ? 0 : kFailed; });
    put_command.add_option("PATH", put_.paths, "Files to store, or - for standard input")
        ->required();
    put_command
        .add_option("--name", put_.name,
                    "The title's name (default: the file's, without its extension)")
        ->type_name("NAME");
    put_command.add_flag("--copy", put_.copy, "Never transcode")
        ->excludes(put_command.add_flag("--transcode", put_.transcode, "Always transcode"));

    CLI::App& get_command =
        add_command("get", "Fetch a title as one MP4", "Example: nadcast get movie -o movie.mp4",
                    [this] { get(gateway_, name_, output_); });
    get_command.add_option("NAME", name_, "The title")->required();
    get_command.add_option("-o,--output", output_, "A file, a folder, or - for standard output")
        ->type_name("PATH")
        ->required();

    CLI::App& ls =
        add_command("ls", "List the titles", "Watch one at GATEWAY/watch/NAME.m3u8 or NAME.mp4.",
                    [this] { list_titles(gateway_, json_); });
    CLI::App& rm = add_command("rm", "Remove a title", "Its space is free again when rm returns.",
                               [this] { remove_title(gateway_, name_); });
    rm.add_option("NAME", name_, "The title")->required();
    CLI::App& link = add_command("link", "Print a signed link to a title, which expires",
                                 "Watching needs one where the configuration has signed_links.",
                                 [this] { print_link(gateway_, name_, link_seconds_, link_mp4_); });
    link.add_option("NAME", name_, "The title")->required();
    link.add_option("--expires-in", link_seconds_, "How long it lasts (default: 3600)")
        ->type_name("SECONDS")
        ->check(CLI::PositiveNumber.description(""));
    link.add_flag("--mp4", link_mp4_, "To the MP4, in place of HLS");
    CLI::App& status = add_command("status", "Show the nodes, disks, streams and healing",
                                   "Figures are from each node's last heartbeat.",
                                   [this] { show_status(gateway_, json_); });

    for (CLI::App* command : {&ls, &status}) command->add_flag("--json", json_, "Print JSON");
    for (CLI::App* command : {&put_command, &get_command, &ls, &rm, &link, &status})
      add_gateway_option(*command);
  }

  void add_fault_command() {
    CLI::App& fault = add_command(
        "fault", "Break part of the cluster on purpose, or heal it",
        "Processes: kill, restart, freeze, skew (the clock)\n"
        "Disks:     slow, io-errors, full, corrupt, wipe (these two destroy stored shards)\n"
        "Links:     partition, loss, delay, duplicate\n"
        "heal ends the faults of its targets, or all.\n\n"
        "Example: nadcast fault freeze nad1 nad2 --for 30",
        [this] { inject_fault(gateway_, fault_); });
    std::vector<std::string> kinds(fault_kind_names().begin(), fault_kind_names().end());
    std::erase(kinds, name_of(FaultKind::kTwin));
    fault.add_option("KIND", fault_.kind, "See below")
        ->required()
        ->check(CLI::IsMember(kinds).description(""));
    fault.add_option("TARGET", fault_.targets, "Nodes, disks, or all");
    fault.add_option("--peers", fault_.peers, "Links: only those to these nodes or disks")
        ->type_name("NAME,…")
        ->delimiter(',')
        ->allow_extra_args(false);
    fault.add_flag("--one-way", fault_.one_way, "Links: only what the targets send");
    const auto add_number = [&](const char* flag, const char* key, const char* unit,
                                const char* about) {
      fault.add_option(flag, fault_.numbers[key], about)->type_name(unit);
    };
    add_number("--for", "for_s", "SECONDS", "End it after this long");
    add_number("--rate", "rate", "SHARE",
               "io-errors, corrupt, loss, duplicate: from 0 to 1 (default: 0.1)");
    add_number("--delay-ms", "delay_ms", "N", "slow, delay (default: 100)");
    add_number("--jitter-ms", "jitter_ms", "N", "delay: up to this much more, which reorders");
    add_number("--clock-rate", "clock_rate", "FACTOR", "skew: how fast the clock runs");
    add_number("--step-ms", "step_ms", "N", "skew: a leap ahead");
    add_gateway_option(fault);
  }

  void add_lab_commands() {
    CLI::App& lab = *app_.add_subcommand("lab", "Run experiments")->require_subcommand(1);
    lab.add_subcommand("list", "List the built-in scenarios and their parameters")
        ->callback([this] { list_lab(json_); })
        ->add_flag("--json", json_, "Print JSON");
    lab.add_subcommand("show", "Print a built-in scenario's file, to begin your own from")
        ->callback([this] { show_scenario(name_); })
        ->add_option("SCENARIO", name_, "Its name")
        ->required();

    CLI::App& run = *lab.add_subcommand("run", "Run a scenario on a cluster of its own");
    run.footer("Example: nadcast lab run sarhan-das --sim --set hours=2 --set cache_mb=60");
    run.callback([this] { status_ = run_lab(lab_) ? 0 : kFailed; });
    run.add_option("SCENARIO", lab_.scenario, "A built-in name, or a JSON file")->required();
    run.add_flag("--sim", lab_.simulated, "On virtual time, in place of real processes");
    run.add_option("--seed", lab_.seed,
                   "Decides the arrivals, and with --sim all else (default: 1)")
        ->type_name("N");
    run.add_option("--set", lab_.settings,
                   "A parameter, a key of the configuration, or a dotted path in the file")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    run.add_flag("--json", lab_.json, "Print the figures as one JSON object");
    run.add_option("--out", lab_.out, "Also write the figures and CSV tables to this folder")
        ->type_name("DIR");
    add_reproduce_command(lab);
  }

  void add_reproduce_command(CLI::App& lab) {
    CLI::App& command = *lab.add_subcommand(
        "reproduce", "Run a paper's sweeps; write CSV files and an HTML report");
    command.footer(
        "Finished points stay in the folder, so a run that was cut short goes on where it "
        "stopped.\n\n"
        "Example: nadcast lab reproduce sarhan-das --figures 5,7 --hours 24");
    command.callback([this] { reproduce_paper(reproduce_); });
    command.add_option("PAPER", reproduce_.paper, "sarhan-das")->required();
    command.add_option("--out", reproduce_.out, "The folder to write to (default: PAPER-report)")
        ->type_name("DIR");
    command
        .add_option("--figures", reproduce_.figures,
                    "The paper's numbers, or beyond for our own section (default: all)")
        ->type_name("N,...")
        ->delimiter(',')
        ->allow_extra_args(false);
    command
        .add_option("--hours", reproduce_.hours,
                    "Simulated hours measured at each point (default: 12)")
        ->type_name("H");
    command
        .add_option("--warmup-hours", reproduce_.warmup_hours,
                    "Simulated hours before those (default: 4.5)")
        ->type_name("H");
    command.add_option("--seed", reproduce_.seed, "The same for every point (default: 1)")
        ->type_name("N");
    command
        .add_option("--jobs", reproduce_.jobs, "Points to run at once (default: one for each core)")
        ->type_name("N");
  }

  void add_load_command() {
    CLI::App& command = add_command(
        "load", "Play many viewers against a running cluster",
        "Reports start-up time and stalls, then checks every segment against the title's MP4.\n"
        "Fails if any had wrong bytes.\n\n"
        "Example: nadcast load movie --viewers 200 --duration 60",
        [this] { status_ = load(gateway_, load_) ? 0 : kFailed; });
    command.add_option("NAME", load_.titles, "The titles to play (default: all)");
    command.add_option("--viewers", load_.viewers, "How many watch at once (default: 10)")
        ->type_name("N");
    command.add_option("--duration", load_.duration_s, "How long it lasts in all (default: 30)")
        ->type_name("SECONDS");
    CLI::Option* ramp = command.add_option(
        "--ramp", load_.ramp_s,
        "Over which the viewers arrive (default: a quarter of the duration, at most 10)");
    ramp->type_name("SECONDS");
    command.add_option("--rate", load_.rate, "Or, how many arrive each second")
        ->type_name("N")
        ->excludes(ramp);
    command.add_option("--buffer", load_.buffer_s, "How far each fetches ahead (default: 10)")
        ->type_name("SECONDS");
    command.add_flag("--json", load_.json, "Print JSON");
    add_gateway_option(command);
  }

  CLI::App app_{"A video-on-demand cluster whose disks keep the schedule and send the video.",
                "nadcast"};
  int status_ = 0;
  std::string gateway_ = environment("NADCAST_GATEWAY").value_or("http://127.0.0.1:7700");
  std::string name_;
  std::string output_;
  ClusterOptions cluster_;
  PutOptions put_;
  LabOptions lab_;
  ReproduceOptions reproduce_;
  LoadOptions load_;
  bool detach_ = false;
  FaultOptions fault_;
  bool json_ = false;
  int64_t link_seconds_ = 3600;
  bool link_mp4_ = false;
};

}  // namespace

int run_command_line(int argc, char** argv) noexcept {
  try {
    return CommandLine().run(argc, argv);
  } catch (const WrongCall& error) {
    tell(error.what());
    return kWrongCall;
  } catch (const std::exception& error) {
    tell(error.what());
    return kFailed;
  }
}

}  // namespace nadcast
