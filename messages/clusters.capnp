# Across clusters: names between file managers, and summaries and replicas for gateways.
@0xea4e526cb656289b;

using Cxx = import "/capnp/c++.capnp";
using Log = import "catalog_log.capnp";
$Cxx.namespace("nadcast::wire");

struct NameClaim @0xc86d29656151679b {
  put @0 :UInt64;
  # The title's id. Of two claims that cross, that with the higher gives way.

  manager @1 :UInt64;
  # As in `claim`.
}

struct ListNames @0xddd4c431c1c4b121 {
  manager @0 :UInt64;
  # From the last answer, or 0. A file manager that is not this one first has most of its disks show
  # that they still obey it.

  position @1 :Log.LogPosition;
  # The caller has also made durable all the removals up to here that concern it.
}

struct Names @0x8bf052348fe4d002 {
  # Every name that a cluster has in use. Without this, no peer vouches for the cluster.

  page @0 :Log.LogPage;

  puts @1 :List(Text);

  clusters @2 :List(Text);
  # As the sender's configuration lists them. Peers that differ in this count majorities differently.
}

struct Summary @0xbed11a36fe9a4a1f {
  catalog @0 :UInt64;
  # Changes when the list of titles does.

  problem @1 :Text;
  spare @2 :Int32;  # As in `found`, for some title.
  titlesAtRisk @3 :UInt32;

  hasLog @4 :Bool;
  # It answers `readLog`, and hands removals on to other clusters. The first release does neither.
}

struct Wish @0xdc39cf33aa6f44a9 {
  origin @0 :UInt64;
  manager @1 :Text;  # Of the cluster that is to have a replica.
}
