#include "cli/experiments/lab_command_line.hpp"

#include "cli/commands.hpp"

namespace nadcast {
namespace {

class LabCommandLine {
 public:
  LabCommandLine(CLI::App& app, const std::string& gateway, int& status)
      : app_(app), gateway_(gateway), status_(status) {}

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
    run.callback([this] { status_ = run_lab(lab_) ? 0 : kFailure; });
    run.add_option("SCENARIO", lab_.scenario, "A built-in name, or a JSON file")->required();
    CLI::Option* sim =
        run.add_flag("--sim", lab_.simulated, "On virtual time, in place of real processes");
    CLI::Option* compose =
        run.add_flag("--compose", lab_.in_containers, "In containers, with docker-compose")
            ->excludes(sim);
    run.add_option("--image", lab_.image, "Their image (default: nadcast)")
        ->type_name("NAME")
        ->needs(compose);
    run.add_option("--seed", lab_.seed,
                   "Decides the arrivals, and with --sim all else (default: 1)")
        ->type_name("N");
    run.add_option("--set", lab_.settings,
                   "A parameter, a key of the configuration, or a dotted path in the file")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    run.add_flag("--json", lab_.json, "Print the figures as one JSON object");
    run.add_option("--out", lab_.out,
                   "Also write the figures, CSV tables and any fault report to this folder")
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
    command.add_option("PAPER", reproduce_.paper, "sarhan-das, cho-shin, curcio or imp")
        ->required();
    command.add_option("--out", reproduce_.out, "The folder to write to (default: PAPER-report)")
        ->type_name("DIR");
    command
        .add_option("--figures", reproduce_.figures,
                    "The paper's numbers, table2, or beyond for our own section (default: all)")
        ->type_name("N,...")
        ->delimiter(',')
        ->allow_extra_args(false);
    command
        .add_option("--hours", reproduce_.hours,
                    "Simulated hours measured at each point (default: by the paper)")
        ->type_name("H");
    command
        .add_option("--warmup-hours", reproduce_.warmup_hours,
                    "Simulated hours before those (default: by the paper)")
        ->type_name("H");
    command.add_option("--seed", reproduce_.seed, "The same for every point (default: 1)")
        ->type_name("N");
    command
        .add_option("--jobs", reproduce_.jobs, "Points to run at once (default: one for each core)")
        ->type_name("N");
  }

  CLI::App& add_load_command() {
    CLI::App& command = *app_.add_subcommand("load", "Play many viewers against a running cluster");
    command.footer(
        "Reports start-up time and stalls, then checks every segment against the title's MP4.\n"
        "Fails if any had wrong bytes.\n\n"
        "Example: nadcast load movie --viewers 200 --duration 60");
    command.callback([this] { status_ = load(gateway_, load_) ? 0 : kFailure; });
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
    return command;
  }

  void add_plan_command() {
    CLI::App& command = *app_.add_subcommand("plan", "Size a server, and write its configuration");
    command.footer(
        "Example: nadcast plan --viewers 2000 --titles 300 --drive atlas3 --out planned.json");
    command.callback([this] { plan_server(plan_); });
    const auto add = [&](const char* flag, auto& value, const char* unit, double least, double most,
                         const char* about) {
      return command.add_option(flag, value, about)
          ->type_name(unit)
          ->check(CLI::Range(least, most).description(""));
    };
    add("--viewers", plan_.viewers, "N", 1, 1e7, "How many watch at once")->required();
    add("--titles", plan_.titles, "N", 1, 1e6, "How many are stored")->required();
    add("--minutes", plan_.minutes, "N", 0.01, 1e4, "The length of each (default: 90)");
    add("--mbit-per-s", plan_.mbit_per_s, "N", 0.008, 100, "Their peak bit rate (default: 3)");
    add("--theta", plan_.theta, "N", 0, 1,
        "Their popularity: 0 is Zipf's law, 1 is even (default: 0)");
    add("--start-up", plan_.start_up_s, "SECONDS", 0, 3600,
        "The longest until a picture, on a full cluster (default: 15)");
    add("--recordings", plan_.recordings, "N", 0, 1e6,
        "How many broadcasts come in at once (default: 0)");
    add("--scan-share", plan_.scan_share, "SHARE", 0, 1,
        "Of the viewers, those who scan (default: 0)");
    command.add_option("--drive", plan_.drive, "A drive model, such as hdd20tb")
        ->type_name("MODEL");
    command.add_option("--profile", plan_.profile, "Or what nadcast profile wrote")
        ->type_name("FILE")
        ->excludes("--drive");
    CLI::Option* size = add("--drive-gb", plan_.drive_gb, "N", 0.001, 1e6, "Or a drive's size,");
    CLI::Option* rate =
        add("--drive-mb-per-s", plan_.drive_mb_per_s, "N", 0.01, 1e5, "its transfer rate,");
    add("--drive-access-ms", plan_.drive_access_ms, "N", 0, 1000,
        "and its seek and rotation (default: 10)")
        ->needs(size);

    rate->needs(size);
    command.add_option("--set", plan_.settings, "A key of the configuration")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    command.add_option("--out", plan_.out, "Write the configuration to this file")
        ->type_name("FILE");
    command.add_flag("--json", plan_.json, "Print JSON");
  }

 private:
  CLI::App& app_;
  const std::string& gateway_;
  int& status_;
  std::string name_;
  bool json_ = false;
  LabOptions lab_;
  ReproduceOptions reproduce_;
  LoadOptions load_;
  PlanOptions plan_;
};

}  // namespace

CLI::App& add_lab_commands(CLI::App& app, const std::string& gateway, int& status) {
  const auto commands = std::make_shared<LabCommandLine>(app, gateway, status);
  // The options must last as long as the parser.
  app.final_callback([commands] {});
  commands->add_plan_command();
  commands->add_lab_commands();
  return commands->add_load_command();
}

}  // namespace nadcast
