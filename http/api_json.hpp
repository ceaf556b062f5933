// The JSON that the API answers with. Its keys are a promise to users: add, but never change.
#pragma once

#include <string>
#include <vector>

#include "actors/clock.hpp"
#include "config/settings.hpp"
#include "http/listing.hpp"

namespace nadcast {

std::string error_json(const std::string& reason);
std::string title_json(wire::Found::Reader found);
std::string titles_json(const CatalogPage& page);
std::string stored_json(wire::Title::Reader title, const std::vector<std::string>& notes);
std::string progress_json(double progress, const std::vector<std::string>& notes,
                          std::optional<double> recorded_s, uint64_t received_bytes = 0);
std::string link_json(wire::Title::Reader title, const std::string& query, int64_t expires,
                      bool required);
std::string upload_json(const std::string& url);
// An empty URL is left out.
std::string stream_key_json(const std::string& key, const std::string& rtmp_url,
                            const std::string& srt_url);
std::string encoder_json(const std::string& name, const std::string& url);
std::string access_json(bool has_token, const AccessSettings& settings);
std::string details_json(wire::Presentation::Reader presentation);
std::string renamed_json(const std::string& name, const std::string& new_name);
std::string removed_json(const std::string& name);

}  // namespace nadcast
