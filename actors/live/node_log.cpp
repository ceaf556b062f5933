#include "actors/live/node_log.hpp"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "config/json_input.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kFailureMark = "failed: ";

// Users' text must not begin a line of its own, or drive the terminal.
std::string on_one_line(std::string text) {
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return text;
}

void emit(const Config& config, const std::string& actor, const std::string& line, LogLevel level,
          const Json& fields = Json::object()) {
  constexpr std::array kLevels{"info", "warning", "error"};
  spdlog::logger logger(actor, std::make_shared<spdlog::sinks::stderr_sink_st>());
  if (!config.log_json) {
    logger.set_pattern("%Y-%m-%d %T.%e %n: %v");
    return logger.info("{}{}", level == LogLevel::kWarning ? "warning: " : "", on_one_line(line));
  }
  Json entry{{"level", kLevels[static_cast<size_t>(level)]}, {"actor", actor}, {"message", line}};
  entry.update(fields);
  logger.set_pattern(R"({"time":"%Y-%m-%dT%T.%eZ",%v)", spdlog::pattern_time_type::utc);
  logger.info("{}", entry.dump(-1, ' ', false, Json::error_handler_t::replace).substr(1));
}

}  // namespace

void NodeLog::write(const std::string& actor, const std::string& line, LogLevel level) const {
  if (level >= config_.log_level) emit(config_, actor, line, level);
}

void NodeLog::write_failure(const std::string& actor, const std::string& reason) const {
  emit(config_, actor, std::string(kFailureMark) + reason, LogLevel::kError);
}

void NodeLog::write_request(const std::string& actor, const RequestOutcome& outcome,
                            Duration took) const {
  emit(config_, actor,
       fmt::format("{} {}, {:.1f} ms", outcome.client, outcome.text(), 1000 * seconds(took)),
       LogLevel::kInfo,
       {{"client", outcome.client},
        {"method", outcome.method},
        {"path", outcome.path},
        {"status", outcome.status},
        {"bytes", outcome.bytes},
        {"duration_s", seconds(took)}});
}

std::optional<std::string> NodeLog::failure_in(const std::string& line, const std::string& actor) {
  const Json entry = Json::parse(line, nullptr, /*allow_exceptions=*/false);
  const std::string text = entry.is_object() ? fmt::format(" {}: {}", entry.value("actor", ""),
                                                           entry.value("message", ""))
                                             : line;
  const std::string mark = fmt::format(" {}: {}", actor, kFailureMark);
  const size_t at = text.find(mark);
  return at == std::string::npos ? std::nullopt : std::optional(text.substr(at + mark.size()));
}

}  // namespace nadcast
