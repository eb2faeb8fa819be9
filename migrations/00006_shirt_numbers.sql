-- +goose Up
ALTER TABLE registrations ADD COLUMN shirt INTEGER CHECK (shirt BETWEEN 1 AND 99);
CREATE UNIQUE INDEX registrations_shirt ON registrations (team_id, shirt) WHERE state = 'confirmed';

-- +goose Down
DROP INDEX registrations_shirt;
ALTER TABLE registrations DROP COLUMN shirt;
