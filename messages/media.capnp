# What ingest learns about a title, and how the ingest process tells the network node.
# `Presentation` and all that it holds are part of the stored format, on catalog.capnp's terms.
@0xd3a1c7e45b9f2a61;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct Presentation {
  # All that a player needs besides level 1's bytes. Stored, inside the title's manifest.

  durationUs @0 :UInt64;

  mp4Header @1 :Data;
  # ftyp, moov and sidx. This, followed by level 1's bytes, is one seekable fragmented MP4.

  tracks @2 :List(Track);
  # The video track, if there is one, comes first.

  subtitles @3 :List(Subtitles);

  thumbnail @4 :Data;
  # A JPEG of one picture, or of the cover art. Absent if there is neither.

  prefersMp4 @5 :Bool;
  # Chromium's HLS player would hang in it, and plays the MP4: key frames or pictures are far apart,
  # or a track ends early.

  chapters @6 :List(Chapter);
  # In the order of their starts.
  struct Chapter {
    startUs @0 :UInt64;
    endUs @1 :UInt64;
    title @2 :Text;  # Empty if it has none.
  }
}

enum TrackRole {
  # Whom a track of sound or subtitles is for.

  main @0;
  commentary @1;
  description @2;  # It tells what the picture shows, for those who cannot see it.
  hardOfHearing @3;
}

struct Subtitles {
  language @0 :Text;
  # Empty when unknown.

  isForced @1 :Bool;
  # It holds only what every viewer needs, such as lines in another language.

  cues @2 :List(Cue);
  # In the order of their starts.
  struct Cue {
    startUs @0 :UInt64;
    endUs @1 :UInt64;

    text @2 :Text;
    # As a WebVTT cue holds it: UTF-8, escaped, with no tags but <i>, <b> and <u>.
  }

  name @3 :Text;
  # As the file's author gave it, in UTF-8. Empty if it has none.

  role @4 :TrackRole;

  isDefault @5 :Bool;
  # It is to be shown unless the viewer chooses otherwise. At most one is.
}

struct Track {
  kind @0 :Kind;
  enum Kind {
    video @0;
    audio @1;
  }

  codec @1 :Text;
  # As in RFC 6381, such as "avc1.64001f".

  language @2 :Text;
  # Empty when unknown.

  transcoded @3 :Bool;
  width @4 :UInt32;
  height @5 :UInt32;
  channels @6 :UInt16;

  init @7 :Data;
  # ftyp and a moov that holds this track alone: HLS's initialization section.

  segments @8 :List(Segment);

  id @9 :UInt32;
  timescale @10 :UInt32;
  shiftTicks @11 :UInt64;
  # As in its fragments, whose times are so many ticks late. The header's edit list takes that back.

  firstSegment @12 :UInt32;
  startUs @13 :UInt64;
  # How many segments came before those listed, and how long they lasted. Only of a recording.

  hasParts @14 :Bool;
  # It was recorded, so its `segments` are parts: `continues` tells which make one segment for a
  # player. The first release did not say so; there, the parts that share an entry point do.

  wholeBefore @15 :UInt32;
  # How many of the parts that came before those listed began a segment.

  isOpen @16 :Bool;
  # More parts of its last segment are to come.

  name @17 :Text;
  role @18 :TrackRole;
  # As of subtitles.

  closedCaptions @19 :List(Text);
  # The channels of captions that the picture's frames carry, as HLS names them, such as "CC1".

  pixelWidth @20 :UInt32;
  pixelHeight @21 :UInt32;
  # The shape of a pixel. Both are 0 if it is square, or unknown.

  range @22 :Range;
  enum Range {
    standard @0;
    pq @1;
    hlg @2;
  }
}

struct Segment {
  # One moof and its mdat, of one track. Never empty.

  offset @0 :UInt64;
  # From the start of the level.

  size @1 :UInt32;
  durationUs @2 :UInt32;

  leadInUs @3 :Int64;
  # The durations of the track's earlier segments, less this, give the segment's entry point: the
  # time in the title from which a player must start in order to play it. Segments that play
  # together share one, and so do those that hang on one key frame.

  continues @4 :Bool;
  # It is a later part of the segment before it.
}

struct IngestBrief {
  # What the ingest process is told of a stored title, in order to make a rendition of it or to
  # continue it. Neither stored nor promised.

  presentation @0 :Presentation;

  offset @1 :UInt64;
  # In level 1: where the bytes that it is given begin, or where those that it makes will.
}

struct IngestEvent {
  # The ingest process writes these to its standard output in Cap'n Proto's stream framing: notes
  # and runs of segments, then one `finished` or `failed`. Output that ends sooner means that it
  # crashed. A run is `frames`, if it has a picture, and then chunks. Both ends are of one release,
  # so this is neither stored nor promised.

  union {
    note @0 :Text;
    # One line that the user should see: a track was transcoded or left out, the file is cut short.

    chunk @1 :Chunk;
    finished @2 :Presentation;

    failed @3 :Text;
    # One line that names the cause.

    outline @4 :Outline;
    # In place of all the others, where deliveries are off: a title that is a record without bytes.

    frames @5 :List(Frame);
    # The video of the chunks that follow, in the order of decoding.

    added @6 :Presentation;
    # Ends each run of a live source. Here and in its `finished`, the tracks list only the segments
    # that are new, and the MP4's header has no index.
  }

  struct Outline {
    durationUs @0 :UInt64;
    unitBytes @1 :UInt32;

    roundBytes @2 :List(UInt32);
    # If given, what it plays in each round, in place of `unitBytes`. It then has a manifest.
  }

  struct Frame {
    offset @0 :UInt64;
    size @1 :UInt32;
    # Within level 1.

    timeUs @2 :Int64;
    isKey @3 :Bool;

    isDisposable @4 :Bool;
    # No other frame refers to it.
  }

  struct Chunk {
    bytes @0 :Data;
    # The next bytes of level 1, at most 1 MiB.

    untilUs @1 :UInt64;
    # How much playing time the level holds up to the end of these bytes. Never decreases. Within a
    # run of segments that play together (one of each track), it grows in step with the bytes.

    progress @2 :Float32;
    # The share of the input that has been read, from 0 to 1.
  }
}
