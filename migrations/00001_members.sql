-- +goose Up
CREATE TABLE households (
    id       INTEGER PRIMARY KEY,
    name     TEXT NOT NULL,
    email    TEXT NOT NULL COLLATE NOCASE CHECK (email LIKE '%@%'),
    phone    TEXT,
    postcode TEXT
);
CREATE UNIQUE INDEX households_email ON households (email);

CREATE TABLE members (
    id           INTEGER PRIMARY KEY,
    household_id INTEGER NOT NULL REFERENCES households (id) ON DELETE CASCADE,
    given_name   TEXT NOT NULL,
    family_name  TEXT NOT NULL,
    born_on      TEXT NOT NULL CHECK (born_on = date(born_on)),
    status       TEXT NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'lapsed', 'suspended')),
    revision     INTEGER NOT NULL DEFAULT 1
);
CREATE INDEX members_household ON members (household_id);
CREATE INDEX members_name ON members (family_name, given_name);

CREATE TABLE emergency_contacts (
    id        INTEGER PRIMARY KEY,
    member_id INTEGER NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    name      TEXT NOT NULL,
    phone     TEXT NOT NULL
);
CREATE INDEX emergency_contacts_member ON emergency_contacts (member_id);

CREATE TABLE consents (
    member_id INTEGER NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    subject   TEXT NOT NULL CHECK (subject IN ('photos', 'first aid', 'travel', 'newsletter')),
    given_on  TEXT NOT NULL DEFAULT CURRENT_DATE,
    PRIMARY KEY (member_id, subject)
) WITHOUT ROWID;

-- +goose StatementBegin
CREATE TRIGGER members_revision AFTER UPDATE OF given_name, family_name, born_on, status ON members
BEGIN
    UPDATE members SET revision = revision + 1 WHERE id = NEW.id;
END;
-- +goose StatementEnd

-- +goose Down
DROP TABLE consents;
DROP TABLE emergency_contacts;
DROP TABLE members;
DROP TABLE households;
