# Watching a cluster: its events, and traces. None of this is needed to serve video.
@0xc6f1a3d95b7e2048;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct GetEvents @0xd41c7b52a9e36f01 {
  # A gateway's call to a file manager, every other heartbeat.

  manager @0 :UInt64;
  after @1 :UInt64;
  # The last event that the caller has. Any other incarnation answers with all that it has.
}

struct Events @0xd41c7b52a9e36f02 {
  manager @0 :UInt64;

  list @1 :List(Event);
  struct Event @0xd41c7b52a9e36f03 {
    number @0 :UInt64;
    ageUs @1 :UInt64;
    isWarning @2 :Bool;
    kind @3 :Text;
    subject @4 :Text;
    text @5 :Text;
  }
}

struct ReadTrace @0xd41c7b52a9e36f04 {
  # From whoever wants a trace to a gateway, which passes it to every node's host. A host records
  # from the first of these on, and answers each with a `TracePage`. No fault of links touches them.

  session @0 :UInt64;
  # Random. A host serves one at a time.

  types @1 :List(Text);
  actors @2 :List(Text);
  # What to record. Empty means all.

  isLast @3 :Bool;
  # Otherwise the host records on for a minute, in case the next call is held up.

  received @4 :List(UInt64);
  # The id of each node's last page. A host whose page is not listed sends it again.
}

struct TracePage @0xd41c7b52a9e36f05 {
  id @0 :UInt64;
  node @1 :Text;

  nowUs @2 :Int64;
  # On the clock of its events, which no fault skews.

  dropped @3 :UInt64;
  # Events that found no room since the page before.

  events @4 :List(Event);
  struct Event @0xd41c7b52a9e36f06 {
    # As in actors/trace/trace_event.hpp.

    kind @0 :UInt8;
    name @1 :Text;
    text @2 :Text;
    viewers @3 :List(UInt64);
    tickets @4 :List(UInt64);
    streams @5 :List(UInt64);
    transactions @6 :List(UInt64);
    peers @7 :List(Text);
    lengthUs @8 :Int64;
    actor @9 :Text;
    atUs @10 :Int64;

    payloadBytes @11 :UInt64;
    envelope @12 :Data;
    # A message travels as it was encoded. It has only these, its kind and time, and in `text` why
    # it was dropped.
  }
}

struct TracePages @0xd41c7b52a9e36f07 {
  # A gateway's answer over HTTP.

  pages @0 :List(TracePage);
  silentNodes @1 :List(Text);
}
