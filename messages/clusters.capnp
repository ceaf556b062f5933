# Across clusters: names between file managers, and summaries and replicas for gateways.
@0xea4e526cb656289b;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct NameClaim @0xc86d29656151679b {
  put @0 :UInt64;
  # The title's id. Of two claims that cross, that with the higher gives way.

  manager @1 :UInt64;
  # As in `claim`.
}

struct ListNames @0xddd4c431c1c4b121 {
  # What the caller has from the last answer, or 0. A file manager that is not this one first has
  # most of its disks show that they still obey it.

  manager @0 :UInt64;
  catalog @1 :UInt64;
}

struct Names @0x8bf052348fe4d002 {
  # Every name that a cluster has in use. Without this, no peer vouches for the cluster.

  manager @0 :UInt64;
  catalog @1 :UInt64;

  titles @2 :List(Text);
  # Absent if `manager` and `catalog` are the caller's.

  puts @3 :List(Text);

  clusters @4 :List(Text);
  # As the sender's configuration lists them. Peers that differ in this count majorities differently.
}

struct Summary @0xbed11a36fe9a4a1f {
  catalog @0 :UInt64;
  # Changes when the list of titles does.

  problem @1 :Text;
  spare @2 :Int32;  # As in `found`, for some title.
  titlesAtRisk @3 :UInt32;
}

struct Wish @0xdc39cf33aa6f44a9 {
  origin @0 :UInt64;
  manager @1 :Text;  # Of the cluster that is to have a replica.
}
