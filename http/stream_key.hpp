// The key with which an encoder may record one title. It holds the title's name and the options of
// the recording, is signed with the token, and lasts for as long as its entry in the catalog.
#pragma once

#include "http/access.hpp"

namespace nadcast {

struct StreamKey {
  std::string name;
  std::string query;  // Of the put.
  TitleId entry{};

  // The name of that entry, which is an empty file.
  static std::string entry_name(const std::string& title) { return title + "/key"; }

  // Letters, digits, "-" and "_", which every encoder passes on as they are.
  std::string text(const Access& access) const;
  static Result<StreamKey> parse(std::string_view text, const Access& access);
};

inline Error wrong_stream_key() {
  return {Cause::UNAUTHORIZED, "the stream key is wrong, or has been revoked"};
}

}  // namespace nadcast
