// Targets for what people write, what servers answer and what disks hold.
#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "actors/sim/memory_device.hpp"
#include "cluster/roles.hpp"
#include "config/config_file.hpp"
#include "config/text_file.hpp"
#include "http/api_json.hpp"
#include "http/byte_range.hpp"
#include "http/url.hpp"
#include "lab/hls.hpp"
#include "lab/load/mp4_reference.hpp"
#include "lab/scenario/built_in.hpp"
#include "lab/scenario/csv.hpp"
#include "lab/scenario/experiment.hpp"
#include "lab/scenario/request_log.hpp"
#include "media/dash.hpp"
#include "media/recording_playlist.hpp"
#include "nad_node/store_format.hpp"
#include "network_node/reading/manifests.hpp"
#include "tests/fuzz/edits.hpp"

namespace nadcast::fuzz {
namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;

// For the parsers that take a path.
fs::path as_file(std::string_view content, std::string_view name = "input.json") {
  static const struct Folder {
    Folder() { require(::mkdtemp(path.data()) != nullptr, "a scratch folder can be made"); }
    ~Folder() {
      std::error_code ignored;
      fs::remove_all(path, ignored);
    }
    std::string path = fs::temp_directory_path() / "nadcast-fuzz-XXXXXX";
  } kFolder;
  const fs::path path = fs::path(kFolder.path) / name;
  fs::remove(path);
  std::ofstream(path, std::ios::binary) << content;
  return path;
}

auto given(const Seeds& seeds) {
  return [seeds] { return seeds; };
}

Seeds built_in(std::string_view extension) {
  Seeds seeds;
  for (const auto& [name, text] : built_in_files()) {
    if (name.ends_with(extension)) seeds.emplace_back(text);
  }
  return seeds;
}

std::vector<std::string> lines_of(std::string_view input) {
  std::vector<std::string> lines(1);
  for (const char c : input) c == '\n' ? void(lines.emplace_back()) : lines.back().push_back(c);
  return lines;
}

void use_config(const Config& config) {
  if (!check_cluster(config)) return;
  require(load_config(as_file(to_json(config))).has_value(), "nodes can read what up writes");
}

void config_file(std::string_view input) {
  if (const Result<Config> config = load_config(as_file(input))) use_config(*config);
}

void assignments(std::string_view input) {
  if (Config config; apply_assignments(config, lines_of(input))) use_config(config);
}

void text_file(std::string_view input) {
  const Result<std::string> text = read_text_file(as_file(input));
  require(text || !text.error().reason.empty(), "an error has a reason");
}

// Without slashes, a scenario can name no file outside the scratch folder.
void scenario(std::string_view input) {
  std::string text(input);
  for (size_t at = 0; (at = text.find('/', at)) < text.size(); ++at) {
    const bool opens_comment =
        text[at + 1] == '/' && (at == 0 || std::isspace(static_cast<uint8_t>(text[at - 1])));
    opens_comment ? void(++at) : void(text[at] = '_');
  }
  as_file(built_in_files().at("requests.csv"), "requests.csv");
  const Result<Experiment> experiment = load_experiment(as_file(text), {});
  require(!experiment || !experiment->runs.empty(), "an experiment has a run");
}

void scenario_settings(std::string_view input) {
  if (input.find('/') != std::string_view::npos) return;
  const Result<Experiment> experiment = load_experiment("poisson", lines_of(input));
  require(!experiment || !experiment->runs.empty(), "an experiment has a run");
}

void trace(std::string_view input) {
  const Result<RequestLog> parsed = parse_request_log(input);
  require(!parsed || !parsed->arrivals.empty(), "a trace has a request");
  require(!parse_csv(csv_text(input), ',').open_quote, "a cell that we write is closed");
}

Seeds trace_seeds() {
  Seeds seeds = built_in(".csv");
  seeds.insert(seeds.end(), {"sep=;\nTime;Title;watch_s\n1,5;\"a;\"\"b\";2,5\n3;c;\n",
                             "time\ttitle\n11:59:58 PM\ta\n12:00:03.5 AM\tb\n",
                             "time,title\n2024-02-29T23:59:59+01:00,a\n2024-03-01 00:00:01Z,b\n",
                             "time,title\n13/01/2024 10:00,a\n1/2/2024 10:01,b\n"});
  return seeds;
}

void url(std::string_view input) {
  Target::parse(input);
  const std::string name(input);
  if (!check_name(name)) return;
  require(Target::parse(fmt::format("/{}", percent_encode(name))).path == std::vector{name},
          "a name survives a URL");
}

void range(std::string_view input) {
  for (const uint64_t size : {uint64_t{0}, uint64_t{1}, uint64_t{1000}, UINT64_MAX}) {
    for (const ByteRange asked : parse_ranges(input, size).value_or(std::vector<ByteRange>()))
      require(asked.begin < asked.end && asked.end <= size, "a range is within the file");
  }
}

const Bytes& genuine_manifest() {
  static const Bytes kManifest = [] {
    capnp::MallocMessageBuilder builder;
    auto manifest = builder.initRoot<wire::Manifest>();
    manifest.setStripeEnds({300, 600});
    auto presentation = manifest.initPresentation();
    presentation.setDurationUs(6'000'000);
    presentation.initMp4Header(8);
    uint64_t offset = 0;
    for (auto track : presentation.initTracks(2)) {
      track.setKind(offset == 0 ? wire::Track::Kind::VIDEO : wire::Track::Kind::AUDIO);
      track.setCodec("avc1.64001f");
      track.initInit(8);
      for (auto segment : track.initSegments(3)) {
        segment.setOffset(std::exchange(offset, offset + 100));
        segment.setSize(100);
        segment.setDurationUs(2'000'000);
      }
    }
    return encode(builder);
  }();
  return kManifest;
}

const Bytes& genuine_title() {
  static const Bytes kTitle = [] {
    capnp::MallocMessageBuilder builder;
    auto title = builder.initRoot<wire::Title>();
    title.setName("film");
    title.initCodecs(1).set(0, "none");
    Layout::plan({{"d1", "d1"}, {"d2", "d2"}, {"d3", "d3"}, {"sa", "s"}, {"sb", "s"}}, 1, 2, 2)
        ->write_to(title.initLayout());
    return encode(builder);
  }();
  return kTitle;
}

// Empty once an edit has made it malformed.
template <class T>
std::optional<Record<T>> edited_record(const Bytes& genuine, std::string_view input) try {
  auto record = Record<T>::decode(genuine);
  for (Choices choices : edits_in(input))
    record = Record<T>::decode(edited(record.bytes(), capnp::Schema::from<T>(), choices));
  return record;
} catch (const kj::Exception&) {
  return std::nullopt;
}

void manifest(std::string_view input) try {
  const auto record = edited_record<wire::Manifest>(genuine_manifest(), input);
  if (!record || !check_manifest(**record, 2)) return;
  std::vector<uint64_t> ends;
  for (const uint64_t end : (*record)->getStripeEnds()) ends.push_back(end);
  const StripeMap map(ends, 2);
  const auto presentation = (*record)->getPresentation();
  for (const std::optional<double> start : {std::optional<double>(), std::optional(3.0)}) {
    master_playlist(presentation, {start});
    dash_manifest(presentation, {start});
    for (uint32_t number = 0; const auto track : presentation.getTracks()) {
      media_playlist(presentation, number++, start);
      const Timeline timeline(track);
      require(timeline.index_at(start) < std::max<size_t>(timeline.segments().size(), 1),
              "a start has a segment");
      recording_playlist(track, timeline,
                         {.first = timeline.index_at(start),
                          .is_live = true,
                          .part_period = 2s,
                          .skips_old = true});
      for (const auto segment : track.getSegments())
        require(map.unit_at(segment.getOffset()) < map.units(), "a segment lies in a unit");
    }
  }
} catch (const kj::Exception&) {  // NOLINT(bugprone-empty-catch): a getter's way to refuse.
}

void title_record(std::string_view input) try {
  const auto record = edited_record<wire::Title>(genuine_title(), input);
  const Result<TitleRef> title = record ? Title::from(**record) : fail(Error());
  if (!title) return;
  stored_json(**record, {});
  const Layout& layout = (*title)->layout;
  for (const uint32_t stripe : {0U, 7U, UINT32_MAX})
    require(layout.positions(stripe).size() == layout.shards(), "every shard has a disk");
} catch (const kj::Exception&) {  // NOLINT(bugprone-empty-catch): a getter's way to refuse.
}

void playlist(std::string_view input) {
  for (const std::string& uri : tracks_in_master(input)) resolve_uri(input, uri);
  const std::optional<MediaPlaylist> media = MediaPlaylist::parse(input);
  require(!media || std::ranges::is_sorted(media->segments, {}, &MediaPlaylist::Segment::end),
          "segments are in order");
}

Seeds playlist_seeds() {
  const auto record = Record<wire::Manifest>::decode(genuine_manifest());
  return {master_playlist(record->getPresentation(), {}),
          media_playlist(record->getPresentation(), 0, {})};
}

// Answers every request with one file.
class OneFile : public ClusterClient {
 public:
  explicit OneFile(std::string_view file) : ClusterClient("http://gateway"), file_(file) {}

  Time now() const override { return {}; }
  void after(Duration /*delay*/, Task task) override { due_.push_back(std::move(task)); }
  void run_for(Duration /*duration*/) override {
    for (const Task& task : std::exchange(due_, {})) task();
  }
  bool run_until(const std::function<bool()>& done, Duration limit) override {
    while (!done() && !due_.empty()) run_for(limit);
    return done();
  }

 private:
  void exchange(const std::string& /*authority*/, const HttpRequest& /*request*/,
                PacedBody /*body*/, OnReply on_reply, Reception /*reception*/) override {
    Reply reply;
    reply.body = file_;
    reply.complete = true;
    after(0us, [on_reply, reply] { on_reply(reply); });
  }

  std::string_view file_;
  std::vector<Task> due_;
};

void mp4_fragments(std::string_view input) {
  OneFile server(input);
  const auto tracks = fingerprint_fragments(server, "film", {2}, [](double /*share*/) {});
  require(!tracks || tracks->at(0).size() <= 2, "no more fragments than were wanted");
}

Seeds mp4_seeds() {
  const std::string track = "\0\0\0\1"s;
  const std::string fragment =
      box("moof", box("traf", box("tfhd", std::string(4, '\0') + track))) + box("mdat", "video");
  return {box("moov", box("trak", box("tkhd", std::string(12, '\0') + track))) + fragment +
          fragment};
}

void store_label(std::string_view input) try {
  MemoryDevice device(16 * kMiB);
  require(device.write(0, Bytes::copy_of(input).span()).has_value(), "the device takes the label");
  open_store(device, "d1");
} catch (const std::runtime_error& error) {
  require(std::string_view(error.what()).starts_with("cannot open its store"), "a refusal says so");
}

Seeds config_seeds() {
  return {
      *read_text_file(NADCAST_SOURCE_DIR "/deploy/nadcast.json"), to_json({}),
      R"({"nodes": )" + std::string(100'000, '[') + std::string(100'000, ']') + "}",
      R"({"data_shards": 1, "parity_shards": 0, "nodes": [{"name": "g", "role": "gateway", "http": "[::1]:80"},
{"name": "f", "role": "filemanager", "control": "h:1"}, {"name": "n", "role": "network", "advertise": "http://n"},
{"name": "s", "role": "storage", "disks": [{"name": "a", "path": "p", "block_device": "b"}]}]})"};
}

}  // namespace

std::vector<FuzzTarget> parser_targets() {
  const auto some_edits = [] { return edit_seeds(64); };
  const std::string label = fmt::format("nadcast disk\nformat {}\nname ", kStoreFormatVersion);
  return {{"parse-config", config_file, config_seeds, 2000},
          {"parse-set", assignments,
           given({"device=atlas3\nround_ms=250",
                  "cluster=a\nlisten=::", "partitions=2\ndata_shards=2\ncontingency=0.2",
                  "multicast=239.255.0.0\nretire=[\"nad1\"]"})},
          {"parse-text", text_file,
           given({"\xEF\xBB\xBF{}", "\xFF\xFE{\0=\xD8\0\xDE"s, "\xFE\xFF\0{"s,
                  "\0\0\xFE\xFF\0\0\0{"s})},
          {"parse-scenario", scenario, [] { return built_in(".json"); }, 1000},
          {"parse-scenario-set", scenario_settings,
           given({"titles.count=3\ndevice=atlas3", "workloads.0.rate=2", "cluster.nads=12"}), 1000},
          {"parse-trace", trace, trace_seeds},
          {"parse-url", url, given({"/watch/a%20b.m3u8?start=1&x", "50% \xC3\xA9"})},
          {"parse-range", range, given({"bytes=0-499", "bytes=-5", "bytes=999-"})},
          {"parse-playlist", playlist, playlist_seeds},
          {"parse-mp4-fragments", mp4_fragments, mp4_seeds},
          {"parse-label", store_label, given({label + "d1\n", label + "d2\n"}), 300},
          {"parse-manifest", manifest, some_edits},
          {"parse-title", title_record, some_edits, 2000}};
}

}  // namespace nadcast::fuzz
