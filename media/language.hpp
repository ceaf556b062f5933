// Languages, which files name in several ways and playlists in one.
#pragma once

#include <string>

namespace nadcast {

// As RFC 5646 wants it: "fre" and "FRA" both become "fr". What it does not know stays.
std::string language_tag(std::string_view language);

}  // namespace nadcast
