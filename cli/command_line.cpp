#include "cli/command_line.hpp"

#include <iostream>

#include "actors/faults/fault.hpp"
#include "cli/commands.hpp"
#include "cli/experiments/lab_command_line.hpp"
#include "cli/options.hpp"
#include "cli/terminal.hpp"
#include "cli/title_command_line.hpp"
#include "cli/user_files.hpp"
#include "config/config.hpp"
#include "config/version.hpp"

namespace nadcast {
namespace {

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", fmt::format("nadcast {}", program_version()));
    app_.require_subcommand(0, 1);
    app_.footer(
        "To begin:\n"
        "  nadcast up --detach\n"
        "  nadcast put movie.mp4\n"
        "  ffplay http://127.0.0.1:7700/watch/movie.m3u8\n\n"
        "put, record, stream-key, mv, rm, import, link, retire, fault and trace need the\n"
        "cluster's token: NADCAST_TOKEN, or else the one that up made.\n"
        "Exit status: 0 done, 1 failed, 2 wrong call.");
    add_gateway_option(app_);
    add_cluster_commands();
    for (CLI::App* command : add_title_commands(app_, gateway_, status_))
      add_gateway_option(*command);
    add_status_commands();
    add_profile_command();
    add_fault_command();
    for (CLI::App* command : add_lab_commands(app_, gateway_, status_))
      add_gateway_option(*command);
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
  void add_gateway_option(CLI::App& command) {
    add_value(command, "--gateway", "URL", gateway_,
              "Where the cluster is (default: NADCAST_GATEWAY, or " + gateway_ + ")");
  }

  void add_config_option(CLI::App& command) {
    add_value(command, "--config", "FILE", cluster_.config_file,
              "The cluster's configuration, JSON with comments");
  }

  void add_set_option(CLI::App& command) {
    add_value(command, "--set", "KEY=VALUE", cluster_.settings,
              "Override one key of the configuration");
  }

  void add_config_options(CLI::App& command) {
    add_config_option(command);
    add_value(command, "--data", "DIR", cluster_.data,
              "The folder of disks and logs (default: ~/.local/share/nadcast)");
  }

  void add_cluster_commands() {
    CLI::App& up_command = add_command(
        app_, "up", "Start a cluster on this machine, one process per node",
        "Without --config: a gateway, a file manager and its standby, two network nodes, six NADs\n"
        "and a storage node with two disks, coded 4+2, on loopback. Nodes that crash are "
        "restarted.\n\n"
        "Example: nadcast up --detach --set device=atlas3 --set network_cache_mb=0",
        [this] { up(cluster_, detach_); });
    add_config_options(up_command);
    add_value(up_command, "--port", "N", cluster_.port,
              "The gateway's port (default: 7700; 0 picks a free one)");
    add_set_option(up_command);
    up_command.add_flag("--detach", detach_,
                        "Return once the cluster is ready, and leave it running");

    add_config_options(add_command(app_, "down", "Stop the cluster that up started",
                                   "What is stored stays in its folder.",
                                   [this] { down(cluster_); }));

    add_node_command();
    add_retire_command();

    CLI::App& compose = add_command(
        app_, "compose", "Write the compose file for a configuration",
        "A container for each node, with volumes, health checks and secrets. Without --image, it\n"
        "builds one, and belongs in the deploy folder of a checkout.\n\n"
        "Example: nadcast compose --config mine.json --image nadcast -o docker-compose.yml",
        [this] {
          write_compose_file(cluster_, name_,
                             has_proxy_ ? std::optional(proxy_image_) : std::nullopt, output_);
        });
    add_config_option(compose);
    add_set_option(compose);
    add_value(compose, "--image", "NAME", name_, "An image of nadcast that Docker has or can pull");
    add_value(compose, "--port", "N", cluster_.port,
              "The gateway's port, which the others follow (default: 7700)");
    add_value(compose, "-o,--output", "FILE", output_,
              "Where to write it (default: standard output)");
    CLI::Option* with_proxy =
        compose.add_flag("--proxy", has_proxy_, "Add nginx, and publish only its port for HTTP");
    add_value(compose, "--proxy-image", "NAME", proxy_image_,
              "An image that has nginx (default: nginx:stable)")
        ->needs(with_proxy);
    add_proxy_command();
  }

  void add_proxy_command() {
    CLI::App& proxy = add_command(
        app_, "proxy", "Write the nginx configuration that puts a cluster behind one port",
        "It is for the gateways of --config, or else for --gateway.\n\n"
        "Example: nadcast proxy --tls-cert chain.pem --tls-key key.pem -o nginx.conf",
        [this] { write_proxy_file(gateway_, cluster_, proxy_, output_); });
    add_config_option(proxy);
    add_set_option(proxy);
    add_gateway_option(proxy);
    add_value(proxy, "--port", "N", cluster_.port,
              "The public port (default: 443, or without TLS 80)");
    CLI::Option* cert = add_value(proxy, "--tls-cert", "FILE", proxy_.tls_cert,
                                  "The proxy's certificate (default: tls_cert, if that is set)");
    CLI::Option* key = add_value(proxy, "--tls-key", "FILE", proxy_.tls_key, "Its key");
    cert->needs(key);
    key->needs(cert);
    add_value(proxy, "--folder", "DIR", proxy_.folder,
              "For nginx's cache (default: /var/lib/nginx)");
    proxy.add_flag("--site", proxy_.is_site,
                   "Only the part for /etc/nginx/conf.d, not a whole file");
    add_value(proxy, "-o,--output", "FILE", output_,
              "Where to write it (default: standard output)");
  }

  void add_node_command() {
    CLI::App& node = add_command(
        app_, "node", "Run one node in the foreground, from a file or by joining",
        "For containers, systemd and other hosts. A configuration must give every node's "
        "addresses.\n"
        "Gateways and network nodes need NADCAST_TOKEN. All need NADCAST_SECRET, or else the "
        "token\n"
        "to derive it from.\n\n"
        "Example: nadcast node nad7 --join 127.0.0.1:7700 --role nad",
        [this] {
          join_.role.empty() ? run_node(name_, cluster_) : run_joining_node(name_, cluster_, join_);
        });
    node.add_option("NAME", name_, "The node's name")->required();
    add_config_options(node);
    add_value(node, "--listen", "HOST", cluster_.listen,
              "Listen on this, whatever host the node is called by");
    CLI::Option* join = add_value(node, "--join", "GATEWAY", join_.gateway,
                                  "Join the running cluster of this gateway, without a file")
                            ->excludes("--config");
    const auto add_detail = [&](const char* flag, const char* placeholder, auto& value,
                                const char* about) {
      return add_value(node, flag, placeholder, value, about)->needs(join);
    };
    join->needs(
        add_detail("--role", "ROLE", join_.role, "nad, storage, network, filemanager or gateway"));
    add_detail("--cluster", "NAME", join_.cluster,
               "Which one it joins; a filemanager may begin a new one");
    add_detail("--domain", "NAME", join_.domain, "What it may fail together with, such as a rack");
    add_detail("--disks", "NAME,…", join_.disks, "The disks of a storage node")->delimiter(',');
    add_detail("--address", "HOST[:PORT]", join_.address,
               "Where other nodes reach it (default: its address towards the gateway)");
    add_detail("--port", "N", cluster_.port, "Its HTTP port (default: a free one)");
    add_detail("--advertise", "URL", join_.advertise, "Where clients reach it");
  }

  void add_retire_command() {
    CLI::App& command =
        add_command(app_, "retire", "Empty a disk or drain a node, and take it out",
                    "Viewers play on meanwhile. A file manager hands over to a standby.\n\n"
                    "Example: nadcast retire nad3 --wait",
                    [this] {
                      if (!name_.empty()) return retire_cluster(gateway_, name_);
                      if (names_.empty()) throw WrongCall("name a node or disk, or give --cluster");
                      retire(gateway_, names_, cancels_, waits_);
                    });
    command.add_option("NAME", names_, "Nodes or disks");
    command.add_flag("--wait", waits_, "Return once they can be switched off");
    command.add_flag("--cancel", cancels_, "Keep them after all")->excludes("--wait");
    add_value(command, "--cluster", "NAME", name_,
              "Give up a whole cluster that has joined and is stopped, with its titles")
        ->excludes("NAME", "--wait", "--cancel");
    add_gateway_option(command);
  }

  void add_status_commands() {
    CLI::App& status =
        add_command(app_, "status", "Show the clusters, nodes, disks, streams and healing",
                    "Figures are from each node's last heartbeat.", [this] {
                      name_.empty() ? show_status(gateway_, json_, checks_health_)
                                    : require_node_is_up(gateway_, name_);
                    });
    add_value(status, "--node", "NAME", name_,
              "Only fail unless this node is up, as a health check");
    status.add_flag("--check", checks_health_, "Fail unless health is ok")->excludes("--node");
    CLI::App& events =
        add_command(app_, "events", "Show what has happened in the cluster, and when",
                    "Nodes going down and up, health, epochs, faults, titles at risk and repairs: "
                    "the last 1,000.",
                    [this] { show_events(gateway_, follows_, json_); });
    events.add_flag("--follow", follows_, "Go on printing them as they happen");

    for (CLI::App* command : {&status, &events}) {
      command->add_flag("--json", json_, "Print JSON");
      add_gateway_option(*command);
    }
  }

  void add_profile_command() {
    CLI::App& command = add_command(
        app_, "profile", "Measure a device's zones, seeks and rotation by timed reads",
        "It only reads; in a folder it makes a file of its own for the time. A disk goes by the\n"
        "profile.json in its folder.\n\n"
        "Example: nadcast profile /dev/sdb -o data/disks/nad1/profile.json",
        [this] { profile_device(profile_); });
    command
        .add_option("PATH", profile_.path,
                    "A block device, a file, a folder, or a drive model's name")
        ->required();
    add_value(command, "-o,--output", "FILE", profile_.out,
              "Where to write the JSON (default: standard output)");
    add_value(command, "--samples", "N", profile_.samples,
              "At how many places to take the transfer rate (default: 256)")
        ->check(in_range(16, 100'000));
  }

  void add_fault_command() {
    CLI::App& fault = add_command(
        app_, "fault", "Break part of the cluster on purpose, or heal it",
        "Processes: kill, restart, freeze, skew (the clock)\n"
        "Disks:     slow, io-errors, full; corrupt, corrupt-index, wipe (which destroy shards)\n"
        "Links:     partition, loss, delay, duplicate, throttle\n"
        "heal ends the faults of its targets, or all.\n\n"
        "Example: nadcast fault freeze nad1 nad2 --for 30",
        [this] { inject_fault(gateway_, fault_); });
    std::vector<std::string> kinds(fault_kind_names().begin(), fault_kind_names().end());
    std::erase(kinds, name_of(FaultKind::kTwin));
    fault.add_option("KIND", fault_.kind, "See below")
        ->required()
        ->check(CLI::IsMember(kinds).description(""));
    fault.add_option("TARGET", fault_.targets, "Nodes, disks, clusters, or all");
    add_value(fault, "--compose", "PROJECT", fault_.compose_project,
              "Kill, pause and disconnect the containers of this compose project");
    add_value(fault, "--peers", "NAME,…", fault_.peers, "Links: only those to these nodes or disks")
        ->delimiter(',');
    fault.add_flag("--one-way", fault_.one_way, "Links: only what the targets send");
    add_value(fault, "--messages", "TYPE,…", fault_.messages,
              "Links: only these types, such as verdict")
        ->delimiter(',');
    add_value(fault, "--after", "TYPE", fault_.after,
              "Not links: strike each target when it has next sent this type");
    add_value(fault, "--mb-per-s", "N", fault_.numbers["mb_per_s"],
              "throttle: MiB a second, each way");
    add_value(fault, "--for", "SECONDS", fault_.numbers["for_s"], "End it after this long");
    add_value(fault, "--rate", "SHARE", fault_.numbers["rate"],
              "io-errors, corrupt, loss, duplicate: from 0 to 1 (default: 0.1)");
    add_value(fault, "--delay-ms", "N", fault_.numbers["delay_ms"], "slow, delay (default: 100)");
    add_value(fault, "--jitter-ms", "N", fault_.numbers["jitter_ms"],
              "delay: up to this much more, which reorders");
    add_value(fault, "--clock-rate", "FACTOR", fault_.numbers["clock_rate"],
              "skew: how fast the clock runs");
    add_value(fault, "--step-ms", "N", fault_.numbers["step_ms"], "skew: a leap ahead");
    add_gateway_option(fault);
  }

  CLI::App app_{"A video-on-demand cluster whose disks keep the schedule and send the video.",
                "nadcast"};
  int status_ = 0;
  std::string gateway_ = environment("NADCAST_GATEWAY").value_or("http://127.0.0.1:7700");
  std::string name_;
  std::string output_;
  bool has_proxy_ = false;
  std::string proxy_image_ = "nginx:stable";
  ProxyOptions proxy_;
  ClusterOptions cluster_;
  JoinOptions join_;
  std::vector<std::string> names_;
  bool waits_ = false;
  bool cancels_ = false;
  ProfileOptions profile_;

  bool detach_ = false;
  FaultOptions fault_;
  bool json_ = false;
  bool checks_health_ = false;
  bool follows_ = false;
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
    return kFailure;
  }
}

}  // namespace nadcast
