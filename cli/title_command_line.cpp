#include "cli/title_command_line.hpp"

#include <filesystem>

#include "cli/commands.hpp"
#include "cli/options.hpp"

namespace nadcast {
namespace {

class TitleCommands : public std::enable_shared_from_this<TitleCommands> {
 public:
  TitleCommands(CLI::App& app, const std::string& gateway, int& status)
      : app_(app), gateway_(gateway), status_(status) {}

  std::vector<CLI::App*> add_all() {
    add_put_command();
    add_library_commands();
    add_backup_commands();
    add_record_command();
    add_key_command();
    return commands_;
  }

 private:
  // The commands keep this object alive.
  CLI::App& add(const char* name, const char* summary, const char* details,
                std::function<void()> action) {
    return *commands_.emplace_back(
        &add_command(app_, name, summary, details,
                     [self = shared_from_this(), action = std::move(action)] { action(); }));
  }

  void add_ingest_options(CLI::App& command) {
    command.add_flag("--copy", put_.copy, "Never transcode");
    command.add_flag("--transcode", put_.transcode, "Always transcode")->excludes("--copy");
    add_value(command, "--programme,--program", "N", put_.programme,
              "Of a broadcast with several, the one with this number")
        ->check(in_range(1, UINT16_MAX));
    add_layout_options(command);
  }

  void add_layout_options(CLI::App& command) {
    add_value(command, "--tree", "NAME", put_.tree,
              "The levels to store for fast scan: tbt, ptbt, seq or auto")
        ->check(CLI::IsMember(std::vector<std::string>(kTreeNames.begin(), kTreeNames.end()))
                    .description(""));

    add_value(command, "--data-shards", "N", put_.wish.data_shards,
              "How many shards of a stripe it takes to read it")
        ->check(in_range(1, 32));
    add_value(command, "--parity-shards", "N", put_.wish.parity_shards,
              "How many disks it may lose")
        ->check(in_range(0, 16));
    add_value(command, "--group-size", "N", put_.wish.group_size,
              "How many disks it lies on; the least burdened are chosen")
        ->check(in_range(1, 10'000));
    add_value(command, "--disks", "NAME,…", put_.wish.disks, "The disks that it lies on")
        ->delimiter(',')
        ->excludes("--group-size");
  }

  void add_put_command() {
    CLI::App& put_command =
        add("put", "Store videos, audio or plain files",
            "What browsers can play is copied bit for bit; the rest becomes H.264 and AAC.\n"
            "When put returns, the title is on stable storage.\n"
            "If the put of a large file is interrupted, the same command resumes it.\n\n"
            "Example: nadcast put lecture.mp4 --ladder\n"
            "To add to a stored title: nadcast put --ladder 480,240 --name lecture",
            [this] {
              settle_ladder();
              status_ = put(gateway_, put_) ? 0 : kFailure;
            });
    put_command.add_option("PATH", put_.paths,
                           "Files or folders to store, or - for standard input");
    add_value(put_command, "--name", "NAME", put_.name,
              "Its name (default: the file's, for a title without its extension)");
    put_command.add_flag("--replace", put_.replaces,
                         "Take the place of what has that name; its viewers finish on the old one");
    put_command.add_flag("--cancel", put_.cancels, "Give up the interrupted put of that name")
        ->needs("--name")
        ->excludes("PATH");
    add_ingest_options(put_command);
    put_command
        .add_flag("--file", put_.wish.is_file, "Store the bytes as they are, and not as a title")
        ->excludes("--copy", "--transcode", "--tree", "--programme");
    add_value(put_command, "--subtitles", "FILE", put_.subtitles,
              "Subtitles for it, as in words.en.srt (default: those beside it with its name)")
        ->excludes("--file");
    ladder_ = add_value(put_command, "--ladder", "[HEIGHTS]", heights_,
                        "Also store smaller renditions (default: those of 1080,720,480,360,240)")
                  ->expected(0, 1)
                  ->excludes("--file");
  }

  // In "--ladder film.mp4", the word is no list of heights.
  void settle_ladder() {
    if (ladder_->count() == 0) return;
    std::error_code error;
    const bool is_path = heights_ == "-" || heights_.find_first_of("./") != std::string::npos ||
                         std::filesystem::exists(heights_, error);
    if (is_path) put_.paths.insert(put_.paths.begin(), std::exchange(heights_, ""));
    put_.ladder = heights_;
  }

  void add_library_commands() {
    CLI::App& get_command =
        add("get", "Fetch a title as one MP4, or a file",
            "If the get of a large one is interrupted, the same command resumes it.\n\n"
            "Example: nadcast get movie -o movie.mp4",
            [this] { get(gateway_, name_, id_, output_, direct_); });
    get_command.add_option("NAME", name_, "The title or file")->required();
    add_value(get_command, "-o,--output", "PATH", output_,
              "A file, a folder, or - for standard output")
        ->required();

    get_command.add_flag("--direct", direct_, "Straight from the disks, past the network nodes");

    CLI::App& play_command =
        add("play", "Read a title straight from the disks, for a player here",
            "Prints a URL on loopback for any HLS player, and serves it until Ctrl-C.\n\n"
            "Example: nadcast play movie",
            [this] { play(gateway_, name_, id_, play_port_); });
    play_command.add_option("NAME", name_, "The title")->required();
    add_value(play_command, "--port", "N", play_port_, "Of that URL (default: a free one)");

    CLI::App& ls = add("ls", "List the titles and files",
                       "Watch a title at GATEWAY/watch/NAME.m3u8 or NAME.mp4.",
                       [this] { list_titles(gateway_, json_); });
    CLI::App& rm = add("rm", "Remove a title or a file", "Its space is free again when rm returns.",
                       [this] { remove_title(gateway_, name_, id_); });
    rm.add_option("NAME", name_, "The title or file")->required();
    CLI::App& mv = add("mv", "Rename a title or a file",
                       "No bytes move, and its viewers play on. The new name must be free.\n\n"
                       "Example: nadcast mv draft 'Physics - Lecture 1'",
                       [this] { rename_title(gateway_, name_, id_, new_name_); });
    mv.add_option("OLD", name_, "The title or file")->required();
    mv.add_option("NEW", new_name_, "Its new name")->required();
    for (CLI::App* command : {&get_command, &play_command, &rm, &mv}) {
      add_value(*command, "--id", "ID", id_,
                "Only the one with this id, where ls shows several of that name")
          ->check([](const std::string& id) { return id.empty() ? "it is empty" : ""; });
    }
    CLI::App& link = add("link", "Print a signed link to a title, which expires",
                         "Watching needs one where the configuration has signed_links.",
                         [this] { print_link(gateway_, name_, link_seconds_, link_mp4_); });
    link.add_option("NAME", name_, "The title or file")->required();
    add_value(link, "--expires-in", "SECONDS", link_seconds_, "How long it lasts (default: 3600)")
        ->check(in_range(1, INT32_MAX));
    link.add_flag("--mp4", link_mp4_, "To the MP4, in place of HLS");
    ls.add_flag("--json", json_, "Print JSON");
  }

  void add_backup_commands() {
    CLI::App& exporting =
        add("export", "Back up titles and files into a folder",
            "The cluster goes on running. A second run copies only what has changed, and resumes\n"
            "what was interrupted.\n\n"
            "Example: nadcast export -o /mnt/backup",
            [this] { status_ = export_backup(gateway_, backup_) ? 0 : kFailure; });
    CLI::Option* names = exporting.add_option("NAME", backup_.names, "Only these (default: all)");
    add_value(exporting, "-o,--output", "DIR", backup_.folder, "The backup's folder")->required();
    exporting.add_flag("--verify", backup_.verifies,
                       "Also read what the backup has, and copy again what is damaged");
    exporting
        .add_flag("--prune", backup_.prunes,
                  "Delete the backups of what has been removed or replaced")
        ->excludes(names);

    CLI::App& importing =
        add("import", "Restore titles and files from a backup",
            "What is there already is passed over, so a second run resumes the first. What is\n"
            "damaged is named, and not imported.\n\n"
            "Example: nadcast import /mnt/backup",
            [this] { status_ = import_backup(gateway_, backup_, put_) ? 0 : kFailure; });
    importing.add_option("DIR", backup_.folder, "The backup, or one title's folder in it")
        ->required();
    importing.add_option("NAME", backup_.names, "Only these (default: all)");
    importing.add_flag("--replace", put_.replaces,
                       "Take the place of other titles with these names");
    importing.add_flag("--removed", backup_.takes_removed,
                       "Also those that had been removed by the last export");
    importing.add_flag("--check", backup_.verifies, "Only check the backup; needs no cluster");
    add_layout_options(importing);
  }

  template <class Value>
  static void add_duration(CLI::App& command, const char* flag, Value& value, const char* about,
                           double most) {
    const std::map<std::string, double> units{{"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86'400}};
    add_value(command, flag, "DURATION", value, about)
        ->transform(CLI::AsNumberWithUnit(units).description(""))
        ->check(in_range(1.0, most));
  }

  void add_record_command() {
    CLI::App& command =
        add("record", "Store a live source while it is being watched",
            "It ends with its source, or on Ctrl-C, and is then an ordinary title.\n"
            "A duration is in seconds, or has a unit: 90s, 30m, 2h, 7d.\n\n"
            "Example: nadcast record news udp://239.1.1.1:1234 --keep 2h",
            [this] { record(gateway_, record_, put_); });
    command.add_option("NAME", record_.name, "The title")->required();
    command
        .add_option("SOURCE", record_.source,
                    "- for standard input, or a UDP, HTTP, RTSP, RTMP or SRT URL")
        ->required();
    add_duration(command, "--keep", record_.keep_s, "Free what is older than this", 1e8);
    add_duration(command, "--for", record_.for_s, "End after this long", 1e8);
    // The network node gives up on a body that is silent for a minute.
    add_duration(command, "--patience", record_.patience_s,
                 "End when a URL has given nothing for this long (default: 10s)", 50);
    command.add_flag("--resume", record_.resumes,
                     "Continue the recording of that name, if it was begun with --resume or a key");
    add_ingest_options(command);
  }

  void add_key_command() {
    CLI::App& command = add(
        "stream-key", "Print or revoke the key with which an encoder records a title",
        "The encoder sends to the gateway's rtmp_port or srt_port. The options are part of the "
        "key.\n"
        "A title's keys all work until they are revoked together.\n\n"
        "Example: ffmpeg -re -i in.mp4 -c copy -f flv rtmp://HOST/live/$(nadcast stream-key news)",
        [this] {
          revokes_ ? revoke_stream_key(gateway_, record_.name)
                   : print_stream_key(gateway_, record_, put_, json_);
        });
    command.add_option("NAME", record_.name, "The title, which need not exist yet")->required();
    command.add_flag("--revoke", revokes_, "End its keys, and any broadcast that uses them");
    command.add_flag("--json", json_, "Print JSON, with the URLs");
    add_duration(command, "--keep", record_.keep_s, "Free what is older than this", 1e8);
    add_ingest_options(command);
  }

  CLI::App& app_;
  const std::string& gateway_;
  int& status_;
  std::vector<CLI::App*> commands_;

  std::string name_;
  std::string new_name_;
  std::string id_;
  BackupOptions backup_;
  std::string output_;
  bool direct_ = false;
  uint16_t play_port_ = 0;
  PutOptions put_;
  const CLI::Option* ladder_ = nullptr;
  std::string heights_;
  RecordOptions record_;
  bool revokes_ = false;
  bool json_ = false;
  int64_t link_seconds_ = 3600;
  bool link_mp4_ = false;
};

}  // namespace

std::vector<CLI::App*> add_title_commands(CLI::App& app, const std::string& gateway, int& status) {
  return std::make_shared<TitleCommands>(app, gateway, status)->add_all();
}

}  // namespace nadcast
