// Searching, sorting, grouping and paging the list of titles.
#include <nlohmann/json.hpp>

#include "http/url.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using Names = std::vector<std::string>;

// Of two clusters, which take the puts by turns.
struct Shelves : World {
  explicit Shelves(const Names& names)
      : World(with_nodes(uniform_nodes(2, 1, 3), configured("data_shards=2 parity_shards=1"))) {
    run_for(3s);
    for (const std::string& name : names) store_file(percent_encode(name), 10);
  }

  // A folder is given by its prefix.
  Names list(const std::string& query) {
    const Reply reply = get("/api/files?" + query);
    REQUIRE(reply.ok());
    Names names;
    for (const auto& entry : nlohmann::json::parse(reply.body))
      names.push_back(entry.value("prefix", entry.at("name").get<std::string>()));
    return names;
  }

  Names page_through(const std::string& query) {
    Names all;
    for (Names page = list(query + "&limit=2"); !page.empty();
         page = list(query + "&limit=2&after=" + percent_encode(all.back())))
      all.insert(all.end(), page.begin(), page.end());
    return all;
  }
};

TEST_CASE("natural order counts numbers, and overlooks case and accents") {
  const Names sorted{"9",
                     "10",
                     "99999999999999999999999",
                     "100000000000000000000000",
                     "École",
                     "Lecture 02",
                     "Lecture 2",
                     "lecture 2",
                     "Lecture 2b",
                     "lecture 10",
                     "Zebra"};
  Shelves shelves({sorted.rbegin(), sorted.rend()});
  CHECK(shelves.list("order=natural") == sorted);
  CHECK(shelves.page_through("order=natural") == sorted);
  CHECK(shelves.list("order=natural&skip=9") == Names{"lecture 10", "Zebra"});
  CHECK(shelves.list("skip=99").empty());
  Names by_bytes = sorted;
  std::ranges::sort(by_bytes);
  CHECK(shelves.list("") == by_bytes);
  CHECK(shelves.page_through("") == by_bytes);
}

TEST_CASE("a search takes words in any order, within a prefix") {
  Shelves shelves({"Große Übung 1", "Große Übung 2", "Kleine Übung", "Лекция"});
  CHECK(shelves.page_through("search=ubung%20GROSSE") == Names{"Große Übung 1", "Große Übung 2"});
  CHECK(shelves.list("search=" + percent_encode("U\u0308bung") + "&prefix=Kl") ==
        Names{"Kleine Übung"});
  CHECK(shelves.list("search=" + percent_encode("лек")) == Names{"Лекция"});
  CHECK(shelves.list("search=%ff").empty());
  for (const char* query : {"order=size", "skip=-1", "limit=0"})
    CHECK(shelves.get(std::string("/api/files?") + query).head.status == 400);
}

TEST_CASE("names that begin alike are grouped as folders") {
  Shelves shelves({"A - 1", "A - B - 1", "A - B - 2", "A", "Bach - Prelude", "C - 1", "C - 2"});
  CHECK(shelves.page_through("folders=true") == Names{"A", "A - ", "Bach - Prelude", "C - "});
  CHECK(shelves.list("folders=true&prefix=A%20-%20") == Names{"A - 1", "A - B - "});
  const World::Reply first = shelves.get("/api/files?folders=true&limit=2");
  CHECK(first.head.headers.at("Nadcast-Total") == "4");
  CHECK(nlohmann::json::parse(first.body)[1].at("titles") == 3);
}

}  // namespace
}  // namespace nadcast::test
