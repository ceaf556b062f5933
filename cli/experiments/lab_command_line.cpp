#include "cli/experiments/lab_command_line.hpp"

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "lab/trace/story.hpp"

namespace nadcast {
namespace {

// Each command's callback owns the options, so that they last as long as the parser.

void add_reproduce_command(CLI::App& lab) {
  const auto options = std::make_shared<ReproduceOptions>();
  CLI::App& command = add_command(
      lab, "reproduce", "Run a paper's sweeps; write CSV files and an HTML report",
      "Finished points stay in the folder, so a run that was cut short goes on where it "
      "stopped.\n\n"
      "Example: nadcast lab reproduce sarhan-das --figures 5,7 --hours 24",
      [options] { reproduce_paper(*options); });
  command
      .add_option("PAPER", options->paper,
                  "sarhan-das, cho-shin, curcio, imp, or coordination for nadcast's own study")
      ->required();
  add_value(command, "--out", "DIR", options->out,
            "The folder to write to (default: PAPER-report)");
  add_value(command, "--figures", "N,...", options->figures,
            "The paper's numbers, table2, or beyond for our own section (default: all)")
      ->delimiter(',');
  add_value(command, "--hours", "H", options->hours,
            "Simulated hours measured at each point (default: by the paper)");
  add_value(command, "--warmup-hours", "H", options->warmup_hours,
            "Simulated hours before those (default: by the paper)");
  add_value(command, "--seed", "N", options->seed, "The same for every point (default: 1)");
  add_value(command, "--jobs", "N", options->jobs,
            "Points to run at once (default: one for each core)");
}

// The flags are named --PREFIXtypes and so on.
std::vector<CLI::Option*> add_trace_filters(CLI::App& command, const std::string& prefix,
                                            TraceOptions& trace) {
  const auto add = [&](const char* name, const char* placeholder, auto& value, const char* about) {
    return add_value(command, ("--" + prefix + name).c_str(), placeholder, value, about);
  };
  return {add("types", "TYPE,…", trace.types,
              "Only these messages, or request, device, decision, cause, fault, player")
              ->delimiter(','),
          add("nodes", "NAME,…", trace.nodes, "Only what happens at these nodes or disks")
              ->delimiter(','),
          add("viewer", "ID", trace.viewer, "Only what leads back to this viewer"),
          add("mb", "N", trace.most_mb,
              "The most memory for it; what comes later is dropped (default: 128)")
              ->check(in_range(1, 65'536))};
}

CLI::Option* add_story_kind(CLI::App& command, const char* flag, std::optional<std::string>& kind) {
  return add_value(command, flag, "KIND", kind,
                   "Tell one stall, refusal, defection, abort, denial, victimization or admission")
      ->check(CLI::IsMember(std::vector<std::string>(kStoryKinds.begin(), kStoryKinds.end()))
                  .description(""));
}

void add_explain_command(CLI::App& lab) {
  const auto options = std::make_shared<ExplainOptions>();
  CLI::App& command =
      add_command(lab, "explain", "Tell what happened to one viewer, or in one transaction",
                  "Without an id, it lists the stories that are worth reading.\n\nExample: nadcast "
                  "lab explain report --viewer 7",
                  [options] { explain(*options); });
  command.add_option("DIR", options->path, "The --out folder of a run, or a trace")->required();
  add_value(command, "--viewer", "ID", options->viewer, "As in viewers.csv");
  add_value(command, "--transaction", "ID", options->transaction, "As in the list")
      ->excludes("--viewer");
  add_story_kind(command, "--kind", options->kind)->excludes("--viewer", "--transaction");
  add_value(command, "--run", "N", options->run, "Of several variants or points, from 1");
  add_value(command, "--seed", "N", options->seed, "Of several seeds");
}

CLI::App& add_trace_command(CLI::App& app, const std::string& gateway) {
  const auto options = std::make_shared<TraceOptions>();
  const auto seconds = std::make_shared<double>(10);
  CLI::App& command = add_command(
      app, "trace", "Record what a running cluster does, for Perfetto or lab explain",
      "It needs the token. Ctrl-C ends it early.\n\nExample: nadcast trace --for 10 -o trace.json",
      [options, seconds, &gateway] { take_trace(gateway, *options, *seconds); });
  add_value(command, "--for", "SECONDS", *seconds, "How long (default: 10)")
      ->check(in_range(0.01, 86'400.0));
  add_value(command, "-o,--output", "FILE", options->file,
            "Where to write it, in Chrome's JSON trace format")
      ->required();
  add_trace_filters(command, "", *options);
  return command;
}

void add_run_command(CLI::App& lab, int& status) {
  const auto options = std::make_shared<LabOptions>();
  CLI::App& run =
      add_command(lab, "run", "Run a scenario on a cluster of its own",
                  "Example: nadcast lab run sarhan-das --sim --set hours=2 --set cache_mb=60",
                  [options, &status] { status = run_lab(*options) ? 0 : kFailure; });
  run.add_option("SCENARIO", options->scenario, "A built-in name, or a JSON file")->required();
  run.add_flag("--sim", options->simulated, "On virtual time, in place of real processes");
  run.add_flag("--compose", options->in_containers, "In containers, with docker-compose")
      ->excludes("--sim");
  add_value(run, "--image", "NAME", options->image, "Their image (default: nadcast)")
      ->needs("--compose");
  add_value(run, "--seed", "N", options->seed,
            "Decides the arrivals, and with --sim all else (default: 1)");
  add_value(
      run, "--seeds", "1-5", options->seeds,
      "Repeat it with each, and give means with intervals. With --out, runs that are done are kept")
      ->excludes("--seed");
  add_value(run, "--jobs", "N", options->jobs,
            "Runs at once (default: 1; with --sim and --seeds, one for each core)")
      ->check(in_range(1, 256));
  add_value(run, "--set", "KEY=VALUE", options->settings,
            "A parameter, a key of the configuration, or a dotted path in the file");
  run.add_flag("--json", options->json, "Print the figures as one JSON object");
  add_value(run, "--out", "DIR", options->out,
            "Also write report.html, the figures, CSV tables, stories and logs to this folder");
  add_story_kind(run, "--explain", options->story)->needs("--out")->excludes("--json");
  add_value(run, "--junit", "FILE", options->junit,
            "Write the scenario's expectations as JUnit XML");
  TraceOptions& trace = options->trace;
  add_value(run, "--trace", "FILE", trace.file, "Write a trace, in Chrome's JSON trace format");
  for (CLI::Option* filter : add_trace_filters(run, "trace-", trace)) filter->needs("--trace");
  add_value(run, "--trace-from", "SECONDS", trace.from_s, "Only from this time of the run")
      ->check(in_range(0.0, 1e9))
      ->needs("--trace");
  add_value(run, "--trace-until", "SECONDS", trace.until_s, "Only until this time")
      ->check(in_range(0.0, 1e9))
      ->needs("--trace");
}

void add_lab_command(CLI::App& app, int& status) {
  const auto json = std::make_shared<bool>(false);
  const auto name = std::make_shared<std::string>();
  CLI::App& lab = *app.add_subcommand("lab", "Run experiments")->require_subcommand(1);
  lab.add_subcommand("list", "List the built-in scenarios and their parameters")
      ->callback([json] { list_lab(*json); })
      ->add_flag("--json", *json, "Print JSON");
  lab.add_subcommand("show", "Print a built-in scenario's file, to begin your own from")
      ->callback([name] { show_scenario(*name); })
      ->add_option("SCENARIO", *name, "Its name")
      ->required();
  add_run_command(lab, status);
  add_explain_command(lab);
  add_reproduce_command(lab);
}

CLI::App& add_load_command(CLI::App& app, const std::string& gateway, int& status) {
  const auto options = std::make_shared<LoadOptions>();
  CLI::App& command = add_command(
      app, "load", "Play many viewers against a running cluster",
      "Reports start-up time and stalls, then checks every segment against the title's MP4.\n"
      "Fails if any had wrong bytes.\n\n"
      "Example: nadcast load movie --viewers 200 --duration 60",
      [options, &gateway, &status] { status = load(gateway, *options) ? 0 : kFailure; });
  command.add_option("NAME", options->titles, "The titles to play (default: all)");
  add_value(command, "--viewers", "N", options->viewers, "How many watch at once (default: 10)");
  add_value(command, "--duration", "SECONDS", options->duration_s,
            "How long it lasts in all (default: 30)");
  add_value(command, "--ramp", "SECONDS", options->ramp_s,
            "Over which the viewers arrive (default: a quarter of the duration, at most 10)");
  add_value(command, "--rate", "N", options->rate, "Or, how many arrive each second")
      ->excludes("--ramp");
  add_value(command, "--buffer", "SECONDS", options->buffer_s,
            "How far each fetches ahead (default: 10)");
  command.add_flag("--direct", options->direct, "Each reads straight from the disks");
  command.add_flag("--json", options->json, "Print JSON");
  return command;
}

void add_plan_command(CLI::App& app) {
  const auto options = std::make_shared<PlanOptions>();
  CLI::App& command = add_command(
      app, "plan", "Size a server, and write its configuration",
      "Example: nadcast plan --viewers 2000 --titles 300 --drive atlas3 --out planned.json",
      [options] { plan_server(*options); });
  const auto add = [&](const char* flag, auto& value, const char* unit, double least, double most,
                       const char* about) {
    return add_value(command, flag, unit, value, about)->check(in_range(least, most));
  };
  add("--viewers", options->viewers, "N", 1, 1e7, "How many watch at once")->required();
  add("--titles", options->titles, "N", 1, 1e6, "How many are stored")->required();
  add("--minutes", options->minutes, "N", 0.01, 1e4, "The length of each (default: 90)");
  add("--mbit-per-s", options->mbit_per_s, "N", 0.008, 100, "Their peak bit rate (default: 3)");
  add("--theta", options->theta, "N", 0, 1,
      "Their popularity: 0 is Zipf's law, 1 is even (default: 0)");
  add("--start-up", options->start_up_s, "SECONDS", 0, 3600,
      "The longest until a picture, on a full cluster (default: 15)");
  add("--recordings", options->recordings, "N", 0, 1e6,
      "How many broadcasts come in at once (default: 0)");
  add("--scan-share", options->scan_share, "SHARE", 0, 1,
      "Of the viewers, those who scan (default: 0)");
  add_value(command, "--drive", "MODEL", options->drive, "A drive model, such as hdd20tb");
  add_value(command, "--profile", "FILE", options->profile, "Or what nadcast profile wrote")
      ->excludes("--drive");
  add("--drive-gb", options->drive_gb, "N", 0.001, 1e6, "Or a drive's size,");
  add("--drive-mb-per-s", options->drive_mb_per_s, "N", 0.01, 1e5, "its transfer rate,")
      ->needs("--drive-gb");
  add("--drive-access-ms", options->drive_access_ms, "N", 0, 1000,
      "and its seek and rotation (default: 10)")
      ->needs("--drive-gb");

  add_value(command, "--set", "KEY=VALUE", options->settings, "A key of the configuration");
  add_value(command, "--out", "FILE", options->out, "Write the configuration to this file");
  command.add_flag("--json", options->json, "Print JSON");
}

}  // namespace

std::vector<CLI::App*> add_lab_commands(CLI::App& app, const std::string& gateway, int& status) {
  add_plan_command(app);
  add_lab_command(app, status);
  return {&add_load_command(app, gateway, status), &add_trace_command(app, gateway)};
}

}  // namespace nadcast
