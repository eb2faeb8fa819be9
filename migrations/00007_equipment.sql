-- +goose Up
CREATE TABLE equipment (
    id       INTEGER PRIMARY KEY,
    sport_id INTEGER REFERENCES sports (id),
    tag      TEXT NOT NULL UNIQUE CHECK (length(tag) = 6),
    name     TEXT NOT NULL
) STRICT;
CREATE INDEX equipment_sport ON equipment (sport_id);

CREATE TABLE loans (
    id           INTEGER PRIMARY KEY,
    equipment_id INTEGER NOT NULL REFERENCES equipment (id),
    member_id    INTEGER NOT NULL REFERENCES members (id),
    lent_on      TEXT NOT NULL DEFAULT CURRENT_DATE,
    returned_on  TEXT CHECK (returned_on >= lent_on)
) STRICT;
CREATE UNIQUE INDEX loans_one_at_a_time ON loans (equipment_id) WHERE returned_on IS NULL;
CREATE INDEX loans_member ON loans (member_id);

-- +goose Down
DROP TABLE loans;
DROP TABLE equipment;
