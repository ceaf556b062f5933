# A viewer's ticket for a stream, between a network node and the file manager.
@0x96c380e6e2984a26;

using Cxx = import "/capnp/c++.capnp";
using import "admission.capnp".Demand;
using import "refusal.capnp".Refusal;
using import "admission.capnp".StreamSchedule;
$Cxx.namespace("nadcast::wire");

struct RequestStream @0xee5522593c439e34 {
  # One viewer's ticket for a stream. It waits in its title's queue, and those of a queue are
  # admitted to one stream. If lost, the next heartbeat brings `streamLost` and it is sent again.

  ticket @0 :UInt64;
  # Random.

  title @1 :UInt64;
  firstUnit @2 :UInt32;

  returning @3 :Bool;
  # An admitted viewer who seeks or resumes: goes before newcomers, on contingency capacity.

  replaces @4 :UInt64;
  # A ticket to give up in the same step, so that no newcomer can take its slot first. 0 for none.

  waitedUs @5 :UInt64;
  # So far, which keeps its turn under a new file manager.

  demand @6 :Demand;
  # Absent for a viewer at normal speed.

  viewer @7 :UInt64;
  # The number in the viewer's URLs, or 0. By it the file manager checks a claim to be `returning`,
  # and finds the viewer's ticket on another network node, which this one then replaces.

  reach @8 :UInt32;
  # That ticket's stream is kept if it is within so many units of `firstUnit`.

  headStart @9 :UInt32;
  # If the disks have ample room, the stream is to begin so many units later. The slack gives those.

  switches @10 :Bool;
  # The viewer has a stream of another rendition, and keeps that for now. One of a larger rendition
  # is refused at once unless the disks have room to spare.
}

struct StreamAdmitted @0xeed290bbab36df86 {
  # For each ticket, when its stream starts or jumps. If lost, the next heartbeat or jump shows it.

  ticket @0 :UInt64;
  schedule @1 :StreamSchedule;
  endUnit @2 :UInt32;

  roomForStreams @3 :UInt32;
  # About how many more like it the disks could take: a measure of the slack to be had.

  jumpRefused @4 :Bool;
  # The stream's leader, followers or other viewers hold it where it is.
}

struct StreamRefused @0xa04d59a76fda5a77 {
  ticket @0 :UInt64;
  refusal @1 :Refusal;

  kind @2 :Kind;
  enum Kind {
    ended @0;
    neverAdmitted @1;  # The ticket claimed to be `returning`. It is to ask again as a newcomer.
    notYet @2;  # The ticket waits on. If its time runs out, this is the cause to give.
  }
}

struct JumpStream @0xb2150c66bac3a54b {
  # Moves a stream ahead by whole laps of its ring, which keeps its slot; with units of equal size,
  # also back. A shared stream moves once all its viewers have asked, as far as the least of them.
  # Answered by `streamAdmitted`. If lost, the viewer stays ahead of the stream and asks again.

  ticket @0 :UInt64;
  schedule @1 :StreamSchedule;

  lacksLead @2 :Bool;
  # The stream came late for a player that was already playing. To regain its lead it may leave its
  # leader, and use the contingency.
}
