-- +goose Up
CREATE TABLE sports (
    id   INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE
);
INSERT INTO sports (id, name) VALUES (1, 'football'), (2, 'hockey'), (3, 'netball');

CREATE TABLE seasons (
    id        INTEGER PRIMARY KEY,
    name      TEXT NOT NULL UNIQUE,
    starts_on TEXT NOT NULL,
    ends_on   TEXT NOT NULL,
    CHECK (ends_on > starts_on)
);

CREATE TABLE age_groups (
    code    TEXT NOT NULL PRIMARY KEY,
    min_age INTEGER NOT NULL CHECK (min_age >= 0),
    max_age INTEGER CHECK (max_age >= min_age)
);
INSERT INTO age_groups VALUES ('U10', 6, 9), ('U14', 10, 13), ('U18', 14, 17), ('adult', 18, NULL);

CREATE TABLE teams (
    id        INTEGER PRIMARY KEY,
    sport_id  INTEGER NOT NULL REFERENCES sports (id),
    season_id INTEGER NOT NULL REFERENCES seasons (id),
    age_group TEXT NOT NULL DEFAULT 'adult' REFERENCES age_groups (code),
    name      TEXT NOT NULL,
    capacity  INTEGER NOT NULL DEFAULT 18 CHECK (capacity > 0)
);
CREATE UNIQUE INDEX teams_season_name ON teams (season_id, name);
CREATE INDEX teams_sport ON teams (sport_id);
CREATE INDEX teams_age_group ON teams (age_group);

CREATE TABLE coaches (
    team_id   INTEGER NOT NULL REFERENCES teams (id) ON DELETE CASCADE,
    member_id INTEGER NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    is_head   INTEGER NOT NULL DEFAULT 0 CHECK (is_head IN (0, 1)),
    PRIMARY KEY (team_id, member_id)
);
CREATE INDEX coaches_member ON coaches (member_id);
CREATE UNIQUE INDEX coaches_one_head ON coaches (team_id) WHERE is_head;

-- +goose Down
DROP TABLE coaches;
DROP TABLE teams;
DROP TABLE age_groups;
DROP TABLE seasons;
DROP TABLE sports;
