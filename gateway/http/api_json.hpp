// The JSON that the API answers with. Its keys are a promise to users: add, but never change.
#pragma once

#include <string>
#include <vector>

#include "actors/config.hpp"
#include "messages/message.hpp"

namespace nadcast {

std::string error_json(const std::string& reason);
std::string title_json(wire::Title::Reader title);
std::string titles_json(capnp::List<wire::Title>::Reader titles);
std::string stored_json(wire::Title::Reader title, const std::vector<std::string>& notes);
std::string progress_json(double progress, const std::vector<std::string>& notes);
std::string link_json(const std::string& name, const std::string& query, int64_t expires,
                      bool required);
std::string removed_json(const std::string& name);

// "ok", "degraded" or "unavailable".
std::string_view health_of(wire::Status::Reader status);
std::string health_json(wire::Status::Reader status);
std::string overhead_json(const Config& config, wire::Overhead::Reader overhead);
std::string status_json(const Config& config, wire::Status::Reader status);

}  // namespace nadcast
